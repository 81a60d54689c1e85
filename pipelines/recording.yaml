# How close to instability is the network behind a recording?
# The example holds 50 of the 400 neurons of a covary simulation whose radius was set to 0.7.
name: recording

sweep:                   # no recording shows the network's size, so try several
  - size: [400, 4000, 40000]

stages:
  recording:
    file: example_spikes.csv.gz   # for your own, `covary inspect FILE` prints this stage
    stop: 60 s                    # by default the last spike
    # time_unit: ms               # needed only if the file does not state it
    # quality: [good]             # keep only the units with this label
    # min_rate: 0.5 Hz

  covariance:
    inputs: [recording]
    bin: 0.5 s           # longer than the correlations last

  inference:
    inputs: [covariance]
    network_size: $size
