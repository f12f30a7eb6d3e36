//! The memory limit of the container: the least of those of the process's control group and of every
//! group above it, in both versions of the hierarchy.

use std::path::{Path, PathBuf};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Version {
    One,
    Two,
}

impl Version {
    fn limit_file(self) -> &'static str {
        match self {
            Version::One => "memory.limit_in_bytes",
            Version::Two => "memory.max",
        }
    }
}

/// A hierarchy with the memory controller, from the group `root` down, seen at `point`.
struct Mount {
    version: Version,
    root: PathBuf,
    point: PathBuf,
}

fn has_memory(list: &str) -> bool {
    list.split(',').any(|item| item == "memory")
}

/// A line of `/proc/self/mountinfo`: `36 35 0:30 ROOT POINT OPTIONS… - TYPE SOURCE OPTIONS`.
fn mount(line: &str) -> Option<Mount> {
    let (place, system) = line.split_once(" - ")?;
    let version = match system.split(' ').collect::<Vec<_>>()[..] {
        ["cgroup2", ..] => Version::Two,
        ["cgroup", _, options] if has_memory(options) => Version::One,
        _ => return None,
    };
    let unescape = |path: &str| PathBuf::from(path.replace("\\040", " ").replace("\\134", "\\"));
    let mut paths = place.split(' ').skip(3).map(unescape);
    Some(Mount { version, root: paths.next()?, point: paths.next()? })
}

/// A line of `/proc/self/cgroup`: `NUMBER:CONTROLLERS:PATH`.
fn membership(line: &str) -> Option<(Version, &Path)> {
    match line.splitn(3, ':').collect::<Vec<_>>()[..] {
        [_, "", path] => Some((Version::Two, Path::new(path))),
        [_, controllers, path] if has_memory(controllers) => Some((Version::One, Path::new(path))),
        _ => None,
    }
}

pub fn memory_limit(read: impl Fn(&Path) -> Option<String>) -> Option<u64> {
    let text = |path: &str| read(Path::new(path)).unwrap_or_default();
    let (groups, mounts) = (text("/proc/self/cgroup"), text("/proc/self/mountinfo"));
    let usual = [(Version::Two, "/sys/fs/cgroup"), (Version::One, "/sys/fs/cgroup/memory")]
        .map(|(version, point)| Mount { version, root: "/".into(), point: point.into() });
    let limit_under = |mount: Mount| {
        let own = groups.lines().filter_map(membership).find(|(version, _)| *version == mount.version);
        // A group outside the mounted part is in a container that sees only its own top.
        let below = own.and_then(|(_, path)| path.strip_prefix(&mount.root).ok()).unwrap_or(Path::new(""));
        let limit =
            |group| read(&mount.point.join(group).join(mount.version.limit_file()))?.trim().parse().ok();
        below.ancestors().filter_map(limit).min()
    };
    mounts.lines().filter_map(mount).chain(usual).filter_map(limit_under).min()
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    fn limit(files: &[(&str, &str)]) -> Option<u64> {
        let read = |path: &Path| files.iter().find(|(name, _)| Path::new(name) == path);
        super::memory_limit(|path| read(path).map(|(_, text)| text.to_string()))
    }

    #[test]
    fn the_least_limit_on_the_way_up_counts() {
        let files = [
            ("/proc/self/cgroup", "0::/jobs/a:b/step\n"),
            ("/proc/self/mountinfo", "30 1 0:26 / /my\\040groups rw shared:4 - cgroup2 cgroup2 rw\n"),
            ("/my groups/jobs/a:b/step/memory.max", "max\n"),
            ("/my groups/jobs/a:b/memory.max", "3000\n"),
            ("/my groups/jobs/memory.max", "2000\n"),
            ("/my groups/other/memory.max", "1000\n"),
        ];
        assert_eq!(limit(&files), Some(2000));
        assert_eq!(limit(&files[..3]), None);
    }

    #[test]
    fn version_one_may_be_mounted_from_inside() {
        let files = [
            ("/proc/self/cgroup", "5:cpu:/elsewhere\n4:blkio,memory:/box/7/inner\n0::/\n"),
            ("/proc/self/mountinfo", "41 1 0:35 /box/7 /groups/m ro - cgroup cgroup rw,blkio,memory\n"),
            ("/groups/m/memory.limit_in_bytes", "9223372036854771712\n"),
            ("/groups/m/inner/memory.limit_in_bytes", "5000\n"),
        ];
        assert_eq!(limit(&files), Some(5000));
    }

    #[test]
    fn the_usual_place_serves_without_proc() {
        assert_eq!(limit(&[("/sys/fs/cgroup/memory.max", "4000\n")]), Some(4000));
    }
}
