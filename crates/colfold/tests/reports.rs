//! The reports, against the files that they speak of.

use colfold::{Description, Options};

#[test]
fn the_size_of_an_index_is_near_that_of_the_one_written_in_that_order() {
    let folder = tempfile::tempdir().unwrap();
    let (input, output) = (folder.path().join("in.csv"), folder.path().join("out.cfd"));
    let rows =
        (0..20_000u64).map(|row| format!("{}\n", (row * row).wrapping_mul(0x9e37_79b9) / 64 % 40));
    std::fs::write(&input, "shop\n".to_owned() + &rows.collect::<String>()).unwrap();

    let analysis = colfold::analyze(&input, &Options::new()).unwrap();
    let reported =
        |name| analysis.orders.iter().find(|it| it.row_order == name).unwrap().index_bytes;
    let options = Options::new().set("row_order", "input").unwrap().force(true);
    let plain = colfold::convert(&input, &output, &options).unwrap().bytes;
    let indexed = colfold::convert(&input, &output, &options.set("index", "shop").unwrap());
    let grown = indexed.unwrap().bytes - plain;
    let described = Description::of(&colfold::open(&output).unwrap()).unwrap();
    assert!(grown.abs_diff(reported("input")) < grown / 10, "{analysis}\n{described}");
    assert!(reported("lex") < reported("input") / 10, "{analysis}");
}
