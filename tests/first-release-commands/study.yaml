# The first release wrote the cache beside this file. Never write it again.
# It lost a row of `savetxt`, and a column in `of_whole_numbers`.
name: study
stages:
  plain:
    kind: command
    run: [sh, -c, 'printf "a,b\n1.5,2.5\n" > t.csv']
    outputs: [t.csv]
  savetxt:
    kind: command
    run: [sh, -c, 'printf "# a,b\n1.5,2.5\n3.5,4.5\n" > t.csv']
    outputs: [t.csv]
  whole_numbers:
    kind: command
    run: [sh, -c, 'printf "a,b\n1,2.5\n" > t.csv']
    outputs: [t.csv]
  of_whole_numbers: {kind: summarize, inputs: [whole_numbers]}
