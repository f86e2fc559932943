//! What the format allows. The writer refuses tables beyond these, and the reader refuses files.

use std::path::Path;

/// Columns in a table.
pub const COLUMNS: usize = 1 << 20;
/// Pairs of metadata, in the schema or in one field.
pub const METADATA_PAIRS: usize = 1 << 20;
/// Levels of nesting in a type.
pub const NESTING: usize = 64;
/// Bytes in one value, and in all the values of one leaf in one row.
pub const VALUE_BYTES: usize = 1 << 30;
/// Rows in a segment.
pub const SEGMENT_ROWS: usize = 1 << 24;
/// Rows in a page.
pub const PAGE_ROWS: usize = 1 << 16;
/// Values of one leaf in a page, which under a list may be more than its rows.
pub const PAGE_VALUES: usize = colfold_codec::MAX_STREAM_VALUES;
/// Other leaves that must be decoded, transitively, to decode one.
pub const REFERENCES: usize = 3;
/// Classifiers in a reference.
pub const CLASSIFIERS: usize = 3;
/// Bytes of a text value that page statistics keep.
pub const BOUND_BYTES: usize = 16;

/// Contexts in a lookup table. A reader builds all of it, so it must not dwarf its segment.
pub fn most_contexts(segment_rows: usize) -> usize {
    (2 * segment_rows).clamp(1 << 14, SEGMENT_ROWS)
}

/// The default memory budget: half of what the machine, or any control group that the
/// process is in, allows.
pub fn default_memory() -> usize {
    static BUDGET: std::sync::OnceLock<usize> = std::sync::OnceLock::new();
    *BUDGET.get_or_init(|| {
        let mut system = sysinfo::System::new();
        system.refresh_memory();
        let container = cgroup_limit(|path| std::fs::read_to_string(path).ok()).unwrap_or(u64::MAX);
        match system.total_memory().min(container) {
            0 => 1 << 30,
            total => usize::try_from(total / 2).unwrap_or(usize::MAX / 2),
        }
    })
}

/// The least memory limit of this process's control groups, of either version, and of the groups
/// above them. `read` gives a file's text.
fn cgroup_limit(read: impl Fn(&Path) -> Option<String>) -> Option<u64> {
    let groups = read("/proc/self/cgroup".as_ref())?;
    let mounts = read("/proc/self/mountinfo".as_ref())?;
    let has_memory = |list: &str| list.split(',').any(|name| name == "memory");
    let least_in = |mount: &str| {
        let (place, kind) = mount.split_once(" - ")?;
        let (top, mounted_at) = (place.split(' ').nth(3)?, place.split(' ').nth(4)?);
        let (is_v1, files) = match kind.split(' ').collect::<Vec<_>>()[..] {
            ["cgroup2", ..] => (false, &["memory.max", "memory.high"][..]),
            ["cgroup", _, options] if has_memory(options) => (true, &["memory.limit_in_bytes"][..]),
            _ => return None,
        };
        let own = groups.lines().find_map(|line| {
            let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
            if is_v1 { has_memory(controllers) } else { controllers.is_empty() }.then_some(path)
        })?;
        // A container may be shown a path that is not in its mount, whose top is then its group.
        let below = Path::new(own).strip_prefix(top).unwrap_or("".as_ref());
        let folders = below.ancestors().map(|group| Path::new(mounted_at).join(group));
        let paths = folders.flat_map(|folder| files.iter().map(move |file| folder.join(file)));
        paths.filter_map(|path| read(&path)?.trim().parse::<u64>().ok()).min()
    };
    mounts.lines().filter_map(least_in).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn limit(groups: &str, mount: &str, limits: &[(&str, &str)]) -> Option<u64> {
        let mounts = format!("20 1 8:1 / / rw - ext4 /dev/sda rw\n36 32 0:33 {mount}\n");
        let system = [("/proc/self/cgroup", groups), ("/proc/self/mountinfo", &mounts)];
        cgroup_limit(|path| {
            let found = system.iter().chain(limits).find(|(own, _)| Path::new(own) == path);
            found.map(|(_, text)| format!("{text}\n"))
        })
    }

    #[test]
    fn the_least_limit_on_the_way_up_holds() {
        let v2 = "/ /cg rw shared:9 - cgroup2 cgroup2 rw";
        let nested =
            [("/cg/a/b/memory.max", "max"), ("/cg/a/memory.max", "500"), ("/cg/c/memory.max", "7")];
        assert_eq!(limit("0::/a/b", v2, &nested), Some(500));
        assert_eq!(limit("0::/", v2, &nested), None);
        assert_eq!(
            limit("0::/a", v2, &[("/cg/a/memory.high", "90"), ("/cg/memory.max", "99")]),
            Some(90)
        );

        let limits = [("/m/job/memory.limit_in_bytes", "300"), ("/m/memory.limit_in_bytes", "800")];
        let v1 = |top| format!("{top} /m rw - cgroup cgroup rw,memory");
        assert_eq!(limit("5:cpu:/\n4:memory:/job\n0::/", &v1("/"), &limits), Some(300));
        assert_eq!(limit("4:memory:/docker/1/job", &v1("/docker/1"), &limits), Some(300));
        assert_eq!(limit("4:memory:/elsewhere", &v1("/docker/1"), &limits), Some(800));
    }
}
