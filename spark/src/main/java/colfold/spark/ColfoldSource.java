package colfold.spark;

import java.util.List;
import org.apache.spark.sql.connector.catalog.Table;
import org.apache.spark.sql.execution.datasources.FileFormat;
import org.apache.spark.sql.execution.datasources.v2.FileDataSourceV2;
import org.apache.spark.sql.types.StructType;
import org.apache.spark.sql.util.CaseInsensitiveStringMap;
import scala.jdk.javaapi.CollectionConverters;

/** What {@code format("colfold")} and {@code USING colfold} name. */
public final class ColfoldSource implements FileDataSourceV2 {
  /** The variable in which Spark's trait keeps the table whose schema it has inferred. */
  private Table inferred;

  /** Spark's service loader calls this. */
  public ColfoldSource() {}

  @Override
  public String shortName() {
    return "colfold";
  }

  @Override
  public Class<? extends FileFormat> fallbackFileFormat() {
    return ColfoldFileFormat.class;
  }

  @Override
  public Table getTable(CaseInsensitiveStringMap options) {
    return getTable(options, null);
  }

  @Override
  public Table getTable(CaseInsensitiveStringMap options, StructType schema) {
    List<String> paths = CollectionConverters.asJava(getPaths(options));
    return new ColfoldTable(sparkSession(), getOptionsWithoutPaths(options), paths, schema);
  }

  @Override
  public Table org$apache$spark$sql$execution$datasources$v2$FileDataSourceV2$$t() {
    return inferred;
  }

  @Override
  public void org$apache$spark$sql$execution$datasources$v2$FileDataSourceV2$$t_$eq(Table table) {
    inferred = table;
  }
}
