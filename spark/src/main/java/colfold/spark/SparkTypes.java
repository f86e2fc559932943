package colfold.spark;

import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;
import org.apache.arrow.vector.types.FloatingPointPrecision;
import org.apache.arrow.vector.types.IntervalUnit;
import org.apache.arrow.vector.types.TimeUnit;
import org.apache.arrow.vector.types.pojo.ArrowType;
import org.apache.arrow.vector.types.pojo.Field;
import org.apache.arrow.vector.types.pojo.Schema;
import org.apache.spark.sql.internal.SQLConf;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.DataTypes;
import org.apache.spark.sql.types.DecimalType;
import org.apache.spark.sql.types.StructField;
import org.apache.spark.sql.types.StructType;
import org.apache.spark.sql.types.TimeType;
import org.apache.spark.sql.types.TimestampLTZNanosType;
import org.apache.spark.sql.types.TimestampNTZNanosType;

/** The Spark type that each column of a table is read as. */
final class SparkTypes {
  /**
   * The metadata that holds Spark's own schema, for what Arrow's doesn't say, such as collations.
   * Spark's Parquet files have the same key, so it outlasts a conversion either way.
   */
  static final String WRITTEN_SCHEMA = "org.apache.spark.sql.parquet.row.metadata";

  private SparkTypes() {}

  static StructType of(Schema schema) {
    StructType written = written(schema);
    StructField[] fields = struct(schema.getFields()).fields();
    for (int at = 0; at < fields.length; at++) {
      fields[at] = asWritten(fields[at], written);
    }
    return new StructType(fields).asNullable();
  }

  private static StructType written(Schema schema) {
    String json = schema.getCustomMetadata().get(WRITTEN_SCHEMA);
    try {
      return json == null ? new StructType() : (StructType) DataType.fromJson(json);
    } catch (Exception unknownHere) {
      // It may name a user's class that this application lacks. The stored types still serve.
      return new StructType();
    }
  }

  /** The column as Spark wrote it, unless another tool has since changed its type. */
  private static StructField asWritten(StructField stored, StructType written) {
    return Optional.of(stored.name())
        .filter(name -> written.getFieldIndex(name).isDefined())
        .map(written::apply)
        .filter(field -> ArrowSchemas.supports(field.dataType()))
        .filter(field -> of(ArrowSchemas.of(field, "UTC")).equals(stored.dataType()))
        .orElse(stored);
  }

  private static StructType struct(List<Field> fields) {
    return DataTypes.createStructType(
        fields.stream()
            .map(field -> DataTypes.createStructField(field.getName(), of(field), true))
            .toList());
  }

  /** The library gives dictionaries and runs the type of their values, and has one kind of list. */
  private static DataType of(Field field) {
    List<Field> children = field.getChildren();
    ArrowType type = field.getType();
    return switch (type.getTypeID()) {
      case Null -> DataTypes.NullType;
      case Bool -> DataTypes.BooleanType;
      case Int -> integer((ArrowType.Int) type);
      case FloatingPoint ->
          ((ArrowType.FloatingPoint) type).getPrecision() == FloatingPointPrecision.DOUBLE
              ? DataTypes.DoubleType
              : DataTypes.FloatType;
      case Decimal -> decimal(field, (ArrowType.Decimal) type);
      case Utf8, LargeUtf8, Utf8View -> DataTypes.StringType;
      case Binary, LargeBinary, BinaryView, FixedSizeBinary -> DataTypes.BinaryType;
      case Date -> DataTypes.DateType;
      case Time -> time((ArrowType.Time) type);
      case Timestamp -> timestamp(field, (ArrowType.Timestamp) type);
      case Duration -> DataTypes.createDayTimeIntervalType();
      case Interval ->
          ((ArrowType.Interval) type).getUnit() == IntervalUnit.YEAR_MONTH
              ? DataTypes.createYearMonthIntervalType()
              : DataTypes.CalendarIntervalType;
      case List -> DataTypes.createArrayType(of(children.get(0)));
      case Map -> {
        List<Field> entry = children.get(0).getChildren();
        yield DataTypes.createMapType(of(entry.get(0)), of(entry.get(1)));
      }
      case Struct -> isVariant(field) ? DataTypes.VariantType : struct(children);
      default -> throw refused(field);
    };
  }

  private static DataType integer(ArrowType.Int type) {
    return switch (type.getIsSigned() ? type.getBitWidth() : 2 * type.getBitWidth()) {
      case 8 -> DataTypes.ByteType;
      case 16 -> DataTypes.ShortType;
      case 32 -> DataTypes.IntegerType;
      case 64 -> DataTypes.LongType;
      default -> DataTypes.createDecimalType(20, 0);
    };
  }

  private static DataType decimal(Field field, ArrowType.Decimal type) {
    int scale = Math.max(type.getScale(), 0);
    int precision = type.getPrecision() + scale - type.getScale();
    if (precision > DecimalType.MAX_PRECISION()) {
      throw refused(field);
    }
    return DataTypes.createDecimalType(precision, scale);
  }

  private static DataType time(ArrowType.Time type) {
    if (!SQLConf.get().isTimeTypeEnabled()) {
      return DataTypes.StringType;
    }
    // The units are seconds, milliseconds, microseconds and nanoseconds.
    return new TimeType(Math.min(3 * type.getUnit().ordinal(), TimeType.MAX_PRECISION()));
  }

  private static DataType timestamp(Field field, ArrowType.Timestamp type) {
    // Parquet's INT96 names no zone, and is what Spark writes for an instant.
    if ("INT96".equals(field.getMetadata().get("PARQUET:type"))) {
      return DataTypes.TimestampType;
    }
    boolean zoned = type.getTimezone() != null;
    boolean nanos = type.getUnit() == TimeUnit.NANOSECOND;
    if (nanos && SQLConf.get().legacyParquetNanosAsLong()) {
      return DataTypes.LongType;
    } else if (nanos && SQLConf.get().timestampNanosTypesEnabled()) {
      return zoned ? TimestampLTZNanosType.apply() : TimestampNTZNanosType.apply();
    }
    return zoned ? DataTypes.TimestampType : DataTypes.TimestampNTZType;
  }

  /** A shredded variant has a third field, and is read as the struct that it is. */
  private static boolean isVariant(Field field) {
    List<Field> children = field.getChildren();
    Set<String> names = children.stream().map(Field::getName).collect(Collectors.toSet());
    boolean marked =
        "arrow.parquet.variant".equals(field.getMetadata().get("ARROW:extension:name"))
            || children.stream().anyMatch(child -> child.getMetadata().containsKey("variant"));
    return marked && names.equals(Set.of("metadata", "value"));
  }

  private static ColfoldException refused(Field field) {
    return new ColfoldException(
        "column \"%s\" is %s, for which Spark has no type; give a schema that leaves it out"
            .formatted(field.getName(), field.getType()));
  }
}
