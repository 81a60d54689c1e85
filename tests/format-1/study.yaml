# The cache and the archive beside this file were written in format 1. Never write them again.
name: study
stages:
  command:
    run: [sh, -c, 'printf "rate_hz\n1.5\n3.5\n" > rates.csv']
    outputs: [rates.csv]
  summarize: {inputs: [command.rates]}
