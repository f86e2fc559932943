package colfold.spark;

import java.math.BigDecimal;
import java.nio.charset.StandardCharsets;
import java.sql.Date;
import java.sql.Timestamp;
import java.time.Instant;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Function;
import org.apache.spark.sql.catalyst.CatalystTypeConverters;
import org.apache.spark.sql.sources.And;
import org.apache.spark.sql.sources.EqualNullSafe;
import org.apache.spark.sql.sources.EqualTo;
import org.apache.spark.sql.sources.Filter;
import org.apache.spark.sql.sources.GreaterThan;
import org.apache.spark.sql.sources.GreaterThanOrEqual;
import org.apache.spark.sql.sources.In;
import org.apache.spark.sql.sources.IsNotNull;
import org.apache.spark.sql.sources.IsNull;
import org.apache.spark.sql.sources.LessThan;
import org.apache.spark.sql.sources.LessThanOrEqual;
import org.apache.spark.sql.sources.Not;
import org.apache.spark.sql.sources.Or;
import org.apache.spark.sql.sources.StringContains;
import org.apache.spark.sql.sources.StringEndsWith;
import org.apache.spark.sql.sources.StringStartsWith;

/**
 * Spark's filters as the lists and maps of {@code SparkFilter} in crates/c/src/spark/filter.rs.
 * Comparisons under a collation are classes of their own, and so are never translated.
 */
final class Filters {
  /** The library's JSON parser takes only so many levels. */
  private static final int MAX_DEPTH = 48;

  /** Before this, {@code java.sql} has another calendar and other zone offsets than Spark. */
  private static final long FIRST_EXACT_MILLIS =
      Instant.parse("1900-01-02T00:00:00Z").toEpochMilli();

  private Filters() {}

  /** The whole filter, or nothing if any part of it can't be said. */
  static Optional<Object> translate(Filter filter) {
    return translate(filter, 0);
  }

  private static Optional<Object> translate(Filter filter, int depth) {
    if (depth > MAX_DEPTH) {
      return Optional.empty();
    } else if (filter instanceof And and) {
      return join("and", depth, and.left(), and.right());
    } else if (filter instanceof Or or) {
      return join("or", depth, or.left(), or.right());
    } else if (filter instanceof Not not) {
      return translate(not.child(), depth + 1).map(child -> Map.of("not", child));
    } else if (filter instanceof IsNull) {
      return test(filter, "is_null");
    } else if (filter instanceof IsNotNull) {
      return test(filter, "is_null").map(isNull -> Map.of("not", isNull));
    } else if (filter instanceof In in) {
      return test(filter, "in", in.values());
    } else if (filter instanceof EqualTo equal) {
      return test(filter, "equal", equal.value());
    } else if (filter instanceof EqualNullSafe same) {
      return test(filter, "same", same.value());
    } else if (filter instanceof LessThan less) {
      return test(filter, "less", less.value());
    } else if (filter instanceof LessThanOrEqual atMost) {
      return test(filter, "at_most", atMost.value());
    } else if (filter instanceof GreaterThan greater) {
      return test(filter, "greater", greater.value());
    } else if (filter instanceof GreaterThanOrEqual atLeast) {
      return test(filter, "at_least", atLeast.value());
    } else if (filter instanceof StringStartsWith starts) {
      return test(filter, "starts_with", starts.value());
    } else if (filter instanceof StringEndsWith ends) {
      return test(filter, "ends_with", ends.value());
    } else if (filter instanceof StringContains contains) {
      return test(filter, "contains", contains.value());
    }
    return Optional.empty();
  }

  private static Optional<Object> join(String operator, int depth, Filter... sides) {
    return all(sides, side -> translate(side, depth + 1)).map(both -> Map.of(operator, both));
  }

  private static Optional<Object> test(Filter filter, String operator, Object... values) {
    List<String> column = List.of(filter.v2references()[0]);
    return all(values, Filters::literal)
        .map(given -> Map.of("column", column, "operator", operator, "values", given))
        .map(test -> Map.of("test", test));
  }

  private static <T> Optional<List<Object>> all(T[] items, Function<T, Optional<Object>> each) {
    List<Object> results = new ArrayList<>();
    Arrays.stream(items).forEach(item -> each.apply(item).ifPresent(results::add));
    return results.size() == items.length ? Optional.of(results) : Optional.empty();
  }

  private static Optional<Object> literal(Object value) {
    if (value instanceof java.util.Date old && old.getTime() < FIRST_EXACT_MILLIS) {
      return Optional.empty();
    } else if (value instanceof Boolean) {
      return tagged("boolean", value);
    } else if (value instanceof BigDecimal decimal) {
      return tagged("decimal", List.of(decimal.unscaledValue().toString(), decimal.scale()));
    } else if (value instanceof Float || value instanceof Double) {
      return tagged("float_bits", Double.doubleToLongBits(((Number) value).doubleValue()));
    } else if (value instanceof Number integer) {
      return tagged("integer", integer.longValue());
    } else if (value instanceof String text && isExact(text)) {
      return tagged("text", text);
    } else if (value instanceof Date || value instanceof LocalDate) {
      return tagged("days", CatalystTypeConverters.convertToCatalyst(value));
    } else if (value instanceof Timestamp
        || value instanceof Instant
        || value instanceof LocalDateTime) {
      return tagged("micros", CatalystTypeConverters.convertToCatalyst(value));
    }
    return Optional.empty();
  }

  /** Spark's text may hold bytes that aren't UTF-8, which reach a filter as U+FFFD. */
  private static boolean isExact(String text) {
    return text.indexOf(0xFFFD) < 0 && StandardCharsets.UTF_8.newEncoder().canEncode(text);
  }

  private static Optional<Object> tagged(String kind, Object value) {
    return Optional.of(Map.of(kind, value));
  }
}
