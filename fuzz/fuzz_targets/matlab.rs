#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| covary::fuzzing::matlab(input).unwrap());
