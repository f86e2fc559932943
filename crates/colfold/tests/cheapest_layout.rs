//! `Layout::Cheapest` gives the values that were written, in forms that spare copies.

use std::sync::Arc;

use colfold::arrow::array::{
    ArrayRef, Decimal128Array, RecordBatch, RecordBatchIterator, StringArray,
};
use colfold::arrow::compute::{cast, concat_batches};
use colfold::arrow::datatypes::DataType;
use colfold::{Layout, Options, Result, Scan};

fn table() -> Result<RecordBatch> {
    let numbers = || (0..4000i128).map(|row| (row % 7 > 0).then_some(row * 7919 % 4001));
    let texts = |kinds: i128| -> ArrayRef {
        let text = |number: i128| format!("{:x}", (number % kinds + 1).pow(9));
        Arc::new(numbers().map(|number| number.map(text)).collect::<StringArray>())
    };
    let decimals = |kinds: i128, precision| {
        let digits = numbers().map(|number| number.map(|number| (number % kinds).pow(3) - 9));
        let array = digits.collect::<Decimal128Array>().with_precision_and_scale(precision, 2);
        array.map(|array| Arc::new(array) as ArrayRef)
    };
    Ok(RecordBatch::try_from_iter([
        ("few_texts", texts(5)),
        ("many_texts", texts(400)),
        ("few_prices", decimals(5, 15)?),
        ("many_prices", decimals(4001, 15)?),
        ("wide", decimals(5, 30)?),
    ])?)
}

fn read(scan: Scan) -> Result<RecordBatch> {
    let batches = scan.build()?.collect::<Result<Vec<_>, _>>()?;
    Ok(concat_batches(batches[0].schema_ref(), &batches)?)
}

#[test]
fn the_forms_differ_and_the_values_do_not() -> Result<()> {
    let (folder, table) = (tempfile::tempdir().unwrap(), table()?);
    let path = folder.path().join("t.cfd");
    let batches = RecordBatchIterator::new([Ok(table.clone())], table.schema());
    colfold::write(batches, &path, &Options::new().set("profile", "fast")?.keep_order(true))?;
    let scan = colfold::open(&path)?.scan().layout(Layout::Cheapest);

    let cheap = read(scan.clone())?;
    let types: Vec<_> = cheap.columns().iter().map(|array| array.data_type().clone()).collect();
    let dictionary = DataType::Dictionary(DataType::Int32.into(), DataType::Utf8.into());
    let (narrow, wide) = (DataType::Decimal64(15, 2), DataType::Decimal128(30, 2));
    assert_eq!(types, [dictionary, DataType::Utf8View, narrow.clone(), narrow, wide]);
    for (ours, written) in cheap.columns().iter().zip(table.columns()) {
        assert_eq!(&cast(ours, written.data_type())?, written);
    }

    let backwards = read(scan.rows((0..4000).rev()))?;
    assert_eq!(backwards.slice(3999, 1), table.slice(0, 1));
    Ok(())
}
