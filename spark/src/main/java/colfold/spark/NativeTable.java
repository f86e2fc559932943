package colfold.spark;

import java.util.List;
import java.util.Map;
import org.apache.spark.sql.types.StructType;

/** A table that is open in the library. */
final class NativeTable implements AutoCloseable {
  /** The names of the parts that each task reads, and the rows in them before filtering. */
  record Split(List<List<String>> tasks, long rows) {}

  private long handle;

  private NativeTable(long handle) {
    this.handle = handle;
  }

  /** Opens files, folders and URLs by colfold's listing rules. */
  static NativeTable open(List<String> locations, Map<String, String> storage) {
    Native.load();
    String request = Native.toJson(Map.of("locations", locations, "storage", storage));
    return new NativeTable(Native.open(request));
  }

  /** Opens files that Hadoop reads. They must stay usable while the table and its scans are. */
  static NativeTable openFiles(HadoopFile... files) {
    Native.load();
    return new NativeTable(Native.openFiles(files));
  }

  StructType schema() {
    return SparkTypes.of(ArrowSchemas.parse(Native.schema(handle)));
  }

  /** Whether the library can apply this result of {@link Filters#translate} to the table. */
  boolean answers(Object filter, boolean caseSensitive) {
    return Native.answers(handle, Native.toJson(filter), caseSensitive);
  }

  /** Cuts a scan into tasks of at most about {@code maxRows}, and enough to fill the slots. */
  Split split(ScanRequest request, int slots, long maxRows) {
    String sizes =
        Native.toJson(Map.of("scan", request.toJson(), "slots", slots, "max_rows", maxRows));
    return Native.fromJson(Native.split(handle, sizes), Split.class);
  }

  /** Starts a scan, which outlives this table. */
  NativeBatches scan(ScanRequest request) {
    byte[] schema = ArrowSchemas.toBytes(ArrowSchemas.of(request.schema(), request.timeZone()));
    long scan = Native.scan(handle, Native.toJson(request.toJson()), schema);
    return new NativeBatches(scan, request.schema());
  }

  @Override
  public void close() {
    Native.closeTable(handle);
    handle = 0;
  }
}
