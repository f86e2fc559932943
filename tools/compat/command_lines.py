"""Command lines of the first release, which between them use every flag and every named value,
except the flags of `sql`, which are compared only in its help."""

SAMPLES = ["sales.csv", "stations.tsv", "events.jsonl"]
# Every flag for reading text changes how this is read.
ODD_CSV = """\
A title
zip;when;price;note
0150;02/03/2024;1,5; café
;;;
9020;04/05/2024;2,25;"a \\"b\\""
0033;06/07/2024;n/a;n/a
The end
""".encode("windows-1252")

READ_ODD = (
    "odd.csv --delimiter semicolon --encoding windows-1252 --quoting backslash --skip-rows 1"
    " --skip-footer 1 --null n/a"
)
READINGS = [
    (
        f"{READ_ODD} --header --blank-rows skip --trim --type zip=text --date-format dmy"
        " --decimal comma"
    ),
    f"{READ_ODD} --no-header --blank-rows keep --no-trim --all-text",
    f"{READ_ODD} --date-format mdy --type zip=int32",
    "stations.tsv --delimiter tab --quoting none --decimal point --date-format %Y-%m-%d",
    "sales.csv --delimiter comma --quoting double --type units=uint8 --type 'price=decimal(6,2)'",
    "sales.csv --columns city,units --where \"region = 'North' AND units > 1\"",
    "events.jsonl -c id,user.name -w 'seconds IS NOT NULL' --temp-dir .",
]

ROW_ORDERS = "auto lex gray modular-gray hilbert vortex multiple-lists shuffle input"
CODECS = (
    "auto constant bitpack entropy rle delta sparse indirect prefix scale decimal pco zstd plain"
    " front fsst words numeral pattern"
)
TECHNIQUES = "order-search,row-orders,lookups,arithmetic,copies,delta,entropy,pco,zstd,words"
# Flags of convert that change the file's bytes, and not its rows.
WRITINGS = [
    "--keep-order",
    "--sort-by 'region, units desc, month(date)'",
    "--profile small --memory 64MiB --threads 1 --seed 7",
    "--profile fast --quiet",
    "--max-file-size 1MB",
    "--codec units=rle --codec city=fsst",
    f"--without {TECHNIQUES},front-coding",
    "--save-plan plan.json",
    "--plan plan.json",
    *(f"--column-order {order}" for order in ["auto", "increasing", "decreasing", "schema"]),
    *(f"--value-order {order}" for order in ["natural", "frequency"]),
    *(f"--row-order {order}" for order in ROW_ORDERS.split()),
    *(f"--codec {codec}" for codec in CODECS.split() if codec != "constant"),
]

AGGREGATES = [
    *("count(*)", "count(discount)", "count(distinct city)", "sum(units)", "avg(units)"),
    *("min(date)", "max(city)", "median(price)", "percentile(units, 0.95)", "mode(product)"),
    "sum(units * units - 1) AS squares",
]
ALL_AGGREGATES = " ".join(f"-a '{aggregate}'" for aggregate in AGGREGATES)
CONDITION = (
    "\"city LIKE 'M%' AND NOT member OR units IN (4, 5) AND discount IS NULL"
    " AND date BETWEEN '2024-01-03' AND '2024-01-09'\""
)
# Both releases must print the same, and exit alike. The first release wrote sales.cfd.
QUERIES = [
    "scan sales.cfd",
    f"scan sales.cfd --columns city,units --where {CONDITION} --limit 50 --explain",
    "scan sales.cfd -c date -w 'units > 3' -n 5 -q",
    "scan sales.cfd --rows 5,900,20..30 --spreadsheet-safe",
    "scan sales.cfd --salvage",
    *(f"scan sales.cfd -n 20 --format {name}" for name in ["table", "csv", "tsv", "jsonl"]),
    f"aggregate sales.cfd {ALL_AGGREGATES}",
    f"aggregate sales.cfd {ALL_AGGREGATES} --group-by region,member --format jsonl --memory 1GiB",
    f"aggregate sales.cfd --aggregate 'count(*)' -g city --where {CONDITION} --explain",
    "aggregate sales.cfd -a 'min(city)' -w member --spreadsheet-safe",
    "verify sales.cfd",
]
# As those, but they fail: 1 for bad data, and 2 for bad usage.
FAILURES = [
    "verify sales.cfd --against stations.tsv",
    "convert sales.csv -o sales.cfd",
    "scan sales.csv",
    "scan absent.cfd",
    "scan sales.cfd --columns absent",
    "aggregate sales.cfd -a 'sum(city)'",
]
# These must succeed, and may print something else.
OTHERS = [
    *(f"scan sales.cfd --output out --force --format {name}" for name in ["arrow", "arrows"]),
    "scan sales.cfd -o out.parquet -f",
    "aggregate sales.cfd -a 'variance(units)' -a 'stddev(units)' --output out.csv --force",
    "aggregate sales.cfd -a 'count(*)' -o out -f --format parquet",
    "convert sales.csv --output out.parquet --force",
    "inspect sales.cfd",
    *(
        f"{command} {arguments}"
        for command in ["analyze", "compare"]
        for arguments in [
            "sales.csv --limit 100 --html report.html --force --memory 1GiB",
            *(f"{reading} -n 50 --html report.html -f" for reading in READINGS),
        ]
    ),
]
JSON = [
    "inspect sales.cfd --json",
    "inspect sales.cfd sales.cfd --json",
    "inspect events.cfd --json",
    *(f"{command} {sample} --json" for command in ["analyze", "compare"] for sample in SAMPLES),
]
SQL = [
    "sql 'SELECT region, sum(units) AS units FROM sales GROUP BY 1 ORDER BY 1' sales.cfd",
    "sql 'SELECT count(*) AS orders FROM sales' sales.cfd --format jsonl",
]
