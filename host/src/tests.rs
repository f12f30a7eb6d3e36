//! What programs cannot easily provoke. The programs in `tests/ocaml` cover the ordinary cases.

use crate::files::OpenFlag;
use crate::{Argument::*, *};
use std::cell::Cell;

fn host() -> Host {
    Host::new(Vec::new(), Output::Capture)
}

fn cells(text: &str) -> Vec<Cell<u8>> {
    text.bytes().map(Cell::new).collect()
}

fn open(host: &mut Host, service: Service, path: &str, flags: i64) -> i64 {
    match host.call(service, &[Bytes(&cells(path)), Int(flags), Int(0o600)]) {
        Ok(Reply::Int(channel)) => channel,
        other => panic!("cannot open {path}: {other:?}"),
    }
}

fn on_a_full_disk() -> Host {
    let mut host = host();
    let channel = open(&mut host, Service::OpenOutput, "/dev/full", OpenFlag::Write as i64);
    host.call(Service::OutputChar, &[Int(channel), Int(65)]).unwrap();
    host
}

#[test]
fn a_full_disk_is_reported_once_at_the_final_flush() {
    let mut host = on_a_full_disk();
    assert_eq!(host.flush_all(), Err(Fault::SysError("No space left on device".to_owned())));
    assert_eq!(host.flush_all(), Ok(()));
}

#[test]
fn exit_does_not_hide_a_full_disk() {
    assert!(matches!(on_a_full_disk().call(Service::Exit, &[Int(0)]), Err(Fault::SysError(_))));
    assert_eq!(host().call(Service::Exit, &[Int(257)]), Err(Fault::Exit(1)));
}

#[test]
fn a_closed_pipe_is_an_error_on_a_channel_that_the_program_opened() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let mut host = host();
    let channel = host.writers.add(std::os::fd::OwnedFd::from(writer).into());
    host.call(Service::OutputInt, &[Int(channel), Int(1)]).unwrap();
    assert_eq!(host.flush_all(), Err(Fault::SysError("Broken pipe".to_owned())));
}

#[test]
fn captured_output_survives_closing_the_channel() {
    let mut host = host();
    host.call(Service::OutputInt, &[Int(1), Int(i64::MIN)]).unwrap();
    assert_eq!(host.take_output(), b"-9223372036854775808");
    host.call(Service::OutputLine, &[Int(1), Bytes(&cells("end"))]).unwrap();
    host.call(Service::CloseOutput, &[Int(1)]).unwrap();
    let closed = Err(Fault::SysError("Bad file descriptor".to_owned()));
    assert_eq!(host.call(Service::OutputChar, &[Int(1), Int(65)]), closed);
    assert_eq!(host.take_output(), b"end\n");
}

#[test]
fn a_line_may_be_longer_than_the_buffer() {
    let (reader, mut writer) = std::io::pipe().unwrap();
    let long = "x".repeat(200_000);
    let text = format!("{long}\n\nlast");
    let feeder = std::thread::spawn(move || std::io::Write::write_all(&mut writer, text.as_bytes()));
    let mut host = host();
    let channel = host.readers.add(std::os::fd::OwnedFd::from(reader).into());
    for line in [long.as_str(), "", "last"] {
        assert_eq!(host.call(Service::InputLine, &[Int(channel)]), Ok(Reply::Bytes(line.into())));
    }
    assert_eq!(host.call(Service::InputLine, &[Int(channel)]), Err(Fault::EndOfFile));
    feeder.join().unwrap().unwrap();
}

#[test]
fn integers_have_sixty_four_bits() {
    let read = |text| parse::int(&cells(text));
    assert_eq!(read("9223372036854775807"), Some(i64::MAX));
    assert_eq!(read("-9223372036854775808"), Some(i64::MIN));
    assert_eq!(read("0xffff_ffff_ffff_ffff"), Some(-1));
    for refused in ["9223372036854775808", "0x1_0000_0000_0000_0000", "", "-", "0x", "_1", "1 "] {
        assert_eq!(read(refused), None, "{refused:?}");
    }
}

#[test]
fn absurd_ranges_and_widths_are_refused() {
    let text = cells("abc");
    for (start, length) in [(-1, 1), (1, -1), (2, 2), (i64::MAX, i64::MAX)] {
        let reply = host().call(Service::OutputSlice, &[Int(1), Bytes(&text), Int(start), Int(length)]);
        assert_eq!(reply, Err(Fault::InvalidArgument("output".to_owned())));
    }
    assert!(Conversion::parse(*b"%99999999999999999999999d").is_err());
    assert_eq!(Conversion::parse(*b"%.70000f").unwrap().float(0.5).len(), 70_002);
}
