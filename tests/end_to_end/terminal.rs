//! A command on a real pseudo-terminal.

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};
use rustix::termios::{Winsize, tcsetwinsize};
use std::fs::File;
use std::io::{Read, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command};

/// Only a failing test waits this long.
const PATIENCE: Timespec = Timespec { tv_sec: 60, tv_nsec: 0 };

pub struct Terminal {
    child: Child,
    keyboard_and_screen: File,
    /// What has been shown since the text that was last expected.
    unread: Vec<u8>,
}

impl Terminal {
    pub fn start(mut command: Command) -> Terminal {
        let master = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC).unwrap();
        grantpt(&master).and_then(|()| unlockpt(&master)).unwrap();
        tcsetwinsize(&master, Winsize { ws_row: 50, ws_col: 200, ws_xpixel: 0, ws_ypixel: 0 }).unwrap();
        let name = ptsname(&master, Vec::new()).unwrap().into_string().unwrap();
        let slave =
            || File::options().read(true).write(true).custom_flags(libc::O_NOCTTY).open(&name).unwrap();
        command.env("TERM", "xterm").stdin(slave()).stdout(slave()).stderr(slave());
        let take_control = || {
            // Ctrl-C becomes a signal only for the session that the terminal controls.
            rustix::process::setsid()?;
            Ok(rustix::process::ioctl_tiocsctty(rustix::stdio::stdin())?)
        };
        // SAFETY: between fork and exec, the closure only makes two system calls.
        unsafe { command.pre_exec(take_control) };
        Terminal { child: command.spawn().unwrap(), keyboard_and_screen: master.into(), unread: Vec::new() }
    }

    pub fn press(&mut self, keys: &str) {
        self.keyboard_and_screen.write_all(keys.as_bytes()).unwrap();
    }

    /// Waits for the text, and gives what was shown before it.
    #[track_caller]
    pub fn expect(&mut self, text: &str) -> String {
        loop {
            if let Some(start) = self.unread.windows(text.len()).position(|shown| shown == text.as_bytes()) {
                let shown: Vec<_> = self.unread.drain(..start + text.len()).take(start).collect();
                return String::from_utf8_lossy(&shown).into_owned();
            }
            assert!(self.read_more(), "expected {text:?} after {:?}", String::from_utf8_lossy(&self.unread));
        }
    }

    /// False if the command has ended or says no more.
    fn read_more(&mut self) -> bool {
        let mut buffer = [0; 4096];
        let is_ready =
            poll(&mut [PollFd::new(&self.keyboard_and_screen, PollFlags::IN)], Some(&PATIENCE)) == Ok(1);
        let count = if is_ready { self.keyboard_and_screen.read(&mut buffer).unwrap_or(0) } else { 0 };
        self.unread.extend(&buffer[..count]);
        count > 0
    }

    /// Waits for the command to end.
    pub fn status(mut self) -> Option<i32> {
        while self.read_more() {}
        self.child.wait().unwrap().code()
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
