package colfold.spark;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.apache.spark.sql.connector.expressions.Expression;
import org.apache.spark.sql.connector.expressions.NamedReference;
import org.apache.spark.sql.connector.expressions.aggregate.AggregateFunc;
import org.apache.spark.sql.connector.expressions.aggregate.Aggregation;
import org.apache.spark.sql.connector.expressions.aggregate.Count;
import org.apache.spark.sql.connector.expressions.aggregate.CountStar;
import org.apache.spark.sql.connector.expressions.aggregate.Max;
import org.apache.spark.sql.connector.expressions.aggregate.Min;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.DataTypes;
import org.apache.spark.sql.types.DatetimeType;
import org.apache.spark.sql.types.NumericType;
import org.apache.spark.sql.types.StringType;
import org.apache.spark.sql.types.StructType;

/** Spark's count, min and max as {@code SparkAggregate} in crates/c/src/spark/scan.rs. */
final class Aggregates {
  private final StructType read;
  private final StructType stored;
  private final List<Object> columns = new ArrayList<>();
  private StructType result = new StructType();

  private Aggregates(StructType read, StructType stored) {
    this.read = read;
    this.stored = stored;
  }

  /** The scan that gives a row for each group, or nothing if Spark must compute any of it. */
  static Optional<ScanRequest> translate(Aggregation wanted, ScanRequest rows, StructType stored) {
    Aggregates taken = new Aggregates(rows.schema(), stored);
    boolean whole = wanted.aggregateExpressions().length > 0;
    for (Expression group : wanted.groupByExpressions()) {
      whole &= taken.add("group", group, null);
    }
    for (AggregateFunc function : wanted.aggregateExpressions()) {
      whole &= taken.add(function);
    }
    ScanRequest groups = rows.giving(taken.result).with("aggregate", taken.columns);
    return whole ? Optional.of(groups) : Optional.empty();
  }

  private boolean add(AggregateFunc function) {
    if (function instanceof CountStar) {
      return addColumn("count(*)", DataTypes.LongType, "count_all");
    } else if (function instanceof Count count && !count.isDistinct()) {
      return add("count", count.column(), DataTypes.LongType);
    } else if (function instanceof Min min) {
      return add("min", min.column(), null);
    }
    return function instanceof Max max && add("max", max.column(), null);
  }

  /** The result has the type {@code gives}, or the column's own if that is null. */
  private boolean add(String function, Expression argument, DataType gives) {
    if (!(argument instanceof NamedReference column) || column.fieldNames().length != 1) {
      return false;
    }
    String name = column.fieldNames()[0];
    DataType type = read.apply(name).dataType();
    // A column that is read as another type than it has may sort in another order.
    boolean asStored =
        stored.getFieldIndex(name).isDefined() && stored.apply(name).dataType().equals(type);
    return asStored
        && sortsAlike(type)
        && addColumn(
            function + "(" + name + ")",
            gives != null ? gives : type,
            Map.of(function, List.of(name)));
  }

  private boolean addColumn(String name, DataType type, Object request) {
    result = result.add(name, type);
    return columns.add(request);
  }

  private static boolean sortsAlike(DataType type) {
    return type instanceof NumericType
        || type instanceof DatetimeType
        || type.equals(DataTypes.BooleanType)
        || type instanceof StringType text && text.isUTF8BinaryCollation();
  }
}
