package colfold.spark;

import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.sql.connector.read.InputPartition;
import org.apache.spark.sql.connector.read.PartitionReader;
import org.apache.spark.sql.connector.read.PartitionReaderFactory;
import org.apache.spark.sql.vectorized.ColumnarBatch;

/** Starts the tasks of one scan, which {@code id} tells from any other. */
record PartReaders(UUID id, TableLocations locations, ScanRequest request)
    implements PartitionReaderFactory {

  /** The parts of the scan that one task reads. */
  record TaskParts(List<String> names) implements InputPartition {}

  /**
   * An executor's tasks share the open table, or each would list all its files again. Nothing tells
   * an executor that a scan is over, so a table is closed after a while, and reopened if need be.
   */
  private static final Map<UUID, NativeTable> OPEN = new ConcurrentHashMap<>();

  private static final int OPEN_SECONDS = 20;

  @Override
  public boolean supportColumnarReads(InputPartition task) {
    return true;
  }

  @Override
  public PartitionReader<ColumnarBatch> createColumnarReader(InputPartition task) {
    ScanRequest parts = request.with("parts", ((TaskParts) task).names());
    NativeBatches[] started = new NativeBatches[1];
    // The map's lock on the entry keeps the table from being closed meanwhile.
    while (started[0] == null) {
      OPEN.computeIfAbsent(id, absent -> openForAWhile());
      OPEN.computeIfPresent(
          id,
          (present, table) -> {
            started[0] = table.scan(parts);
            return table;
          });
    }
    return started[0];
  }

  private NativeTable openForAWhile() {
    NativeTable table = locations.open();
    CompletableFuture.delayedExecutor(OPEN_SECONDS, TimeUnit.SECONDS)
        .execute(() -> OPEN.remove(id).close());
    return table;
  }

  @Override
  public PartitionReader<InternalRow> createReader(InputPartition task) {
    throw new UnsupportedOperationException("colfold gives columnar batches only");
  }
}
