//! Folders, S3, web servers and archives, none of which is trusted.

mod archives;
mod folders;
mod s3;
mod server;
mod support;
mod trust;
mod web;
