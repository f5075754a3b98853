use super::*;

/// Midnight of some day, in Unix milliseconds.
const START: u64 = 20_000 * 86_400_000;

fn bytes_in(folder: &Path) -> u64 {
    folder.read_dir().unwrap().map(|file| file.unwrap().metadata().unwrap().len()).sum()
}

#[test]
fn a_flood_stays_within_the_limit_and_costs_neither_an_old_peak_nor_the_audit_trail() {
    let (folder, size) = (tempfile::tempdir().unwrap(), 10_000_000);
    let mut archive = Archive::create(Some(folder.path()), size);
    let event = |time_ms, kind: &str| Event { time_ms, kind: kind.into(), text: "x".repeat(900), ..Event::default() };
    archive.add(Record::Audit(event(START, "set")));
    let tags: Vec<Arc<str>> = (0..20).map(|tag| format!("tag{tag}").into()).collect();
    // The events alone come to more than the limit.
    let seconds = 12_000;
    for second in 0..seconds {
        let (time_ms, value) = (START + second * SECOND_MS, if second == 61 { 900.5 } else { 200.5 });
        for tag in tags.iter() {
            archive.add(Record::Sample(tag.clone(), Sample { time_ms, min: 0.5, max: value }));
        }
        archive.add(Record::Event(event(time_ms, "raised")));
        if second % 100 == 99 {
            archive.flush(true).unwrap();
            assert!(bytes_in(folder.path()) <= size, "{} bytes after {second} s", bytes_in(folder.path()));
        }
    }
    let mut history = |from: u64, to: u64| {
        let [from_ms, to_ms] = [from, to].map(|second| START + second * SECOND_MS);
        archive.history(&History { tag: "TAG7".into(), from_ms, to_ms, bucket_ms: SECOND_MS }).unwrap().samples
    };
    let oldest: Vec<(u64, f64)> = history(0, 180).iter().map(|sample| (sample.time_ms - START, sample.max)).collect();
    assert_eq!(oldest, [(0, 200.5), (60_000, 900.5), (120_000, 200.5)]);
    assert_eq!(history(seconds - 100, seconds).len(), 100);
    assert_eq!(archive.events(&Events { search: "set".into(), ..Events::default() }).unwrap().events.len(), 1);
}

#[test]
fn a_file_in_a_later_format_is_left_alone() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("audit.db");
    rusqlite::Connection::open(&path).unwrap().pragma_update(None, "user_version", 2).unwrap();
    let before = std::fs::read(&path).unwrap();
    let mut archive = Archive::create(Some(folder.path()), u64::MAX);
    archive.add(Record::Audit(Event::default()));
    assert!(archive.flush(true).unwrap_err().to_string().contains("audit.db: it is in format 2"));
    assert_eq!(std::fs::read(&path).unwrap(), before);
}
