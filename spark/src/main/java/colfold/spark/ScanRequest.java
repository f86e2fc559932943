package colfold.spark;

import java.io.Serializable;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.apache.spark.sql.internal.SQLConf;
import org.apache.spark.sql.types.StructType;

/**
 * What a task asks of the library.
 *
 * @param schema the columns to give, and their types
 * @param filters results of {@link Filters#translate}
 * @param clauses the other fields of {@code SparkScan} in crates/c/src/spark/scan.rs
 * @param timeZone the zone of timestamps that are read from text
 */
record ScanRequest(
    StructType schema,
    List<Object> filters,
    Map<String, Object> clauses,
    boolean caseSensitive,
    String timeZone)
    implements Serializable {

  static ScanRequest of(StructType schema, List<Object> filters, SQLConf conf) {
    return new ScanRequest(
        schema, filters, Map.of(), conf.caseSensitiveAnalysis(), conf.sessionLocalTimeZone());
  }

  ScanRequest giving(StructType columns) {
    return new ScanRequest(columns, filters, clauses, caseSensitive, timeZone);
  }

  ScanRequest with(String clause, Object value) {
    Map<String, Object> more = new HashMap<>(clauses);
    more.put(clause, value);
    return new ScanRequest(schema, filters, more, caseSensitive, timeZone);
  }

  Map<String, Object> toJson() {
    return with("filters", filters).with("case_sensitive", caseSensitive).clauses;
  }
}
