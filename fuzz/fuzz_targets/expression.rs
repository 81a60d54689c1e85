#![no_main]

libfuzzer_sys::fuzz_target!(|input: &str| covary::fuzzing::expression(input));
