use colfold_tabular::ReadOptions;

use crate::{assert_mentions, notes, open, refusal, rows};

#[test]
fn lines_and_arrays_read_alike() {
    let expected = r#"{"a":1.0,"p":{"x":[1],"y":null}} {"a":2.5,"p":{"x":null,"y":"é"}}"#;
    let (first, second) = (r#"{"a":1,"p":{"x":[1]}}"#, r#"{"p":{"y":"\u00e9"},"a":2.5}"#);
    for text in [format!("{first}\r\n{second}"), format!("// note\n[\n {first},\n {second},\n]")] {
        assert_eq!(rows(&open(text, &ReadOptions::new()).unwrap()), expected);
    }
}

#[test]
fn values_are_not_lost() {
    let text = r#"{"n":123456789012345678901234,"m":1,"s":"007","f":NaN} {"m":[2],"f":1}"#;
    let expected = r#"{"n":123456789012345678901234,"m":"1","s":"007","f":"NaN"} {"n":null,"m":"[2]","s":null,"f":1.0}"#;
    assert_eq!(rows(&open(text, &ReadOptions::new()).unwrap()), expected);
}

#[test]
fn objects_keyed_by_data_become_maps() {
    let text: Vec<_> = (0..1100).map(|key| format!(r#"{{"m":{{"k{key}":{key}}}}}"#)).collect();
    assert_eq!(rows(&open(text.join("\n"), &ReadOptions::new()).unwrap()), text.join(" "));
}

#[test]
fn bad_json_is_refused() {
    let refused = |text: &str| refusal(text, &ReadOptions::new());
    assert_mentions(&refused("{\"a\":1}\n{\"a\":x}"), &["line 2", "expected a value"]);
    assert_mentions(&refused("[{\"a\":1},"), &["cut short"]);
    assert_mentions(&refused("{\"a\":1,\"a\":2}"), &["twice"]);
    assert_mentions(&refused(&format!("{{\"a\":{}", "[".repeat(100_000))), &["limit"]);
}

#[test]
fn rows_wrapped_in_an_object_are_pointed_out() {
    let input = open(r#"{"data":[{"a":1},{"a":2}]}"#, &ReadOptions::new()).unwrap();
    assert_mentions(&notes(&input), &["one row", "array of objects"]);
}
