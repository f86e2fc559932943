package colfold.spark;

import java.io.IOException;
import java.io.Serializable;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.sql.util.CaseInsensitiveStringMap;

/** The paths and URLs of a table that the library lists and reads, and the settings for them. */
record TableLocations(List<String> locations, Map<String, String> storage) implements Serializable {
  private static final String STORAGE = "storage.";

  /** Options that only Spark's own listing and reading of files obey. */
  private static final Set<String> SPARK_OPTIONS =
      Set.of(
          "basePath",
          "ignoreCorruptFiles",
          "ignoreMissingFiles",
          "mergeSchema",
          "modifiedAfter",
          "modifiedBefore",
          "pathGlobFilter",
          "recursiveFileLookup");

  /** Schemes that the library has clients for. */
  private static final Set<String> STORES = Set.of("s3", "gs", "az");

  /** The locations, or nothing if the table is for Spark to list and Hadoop to read. */
  static Optional<TableLocations> find(
      SparkSession spark, List<String> paths, CaseInsensitiveStringMap options) {
    if (paths.isEmpty() || SPARK_OPTIONS.stream().anyMatch(options::containsKey)) {
      return Optional.empty();
    }
    Configuration hadoop = spark.sessionState().newHadoopConf();
    List<String> locations = new ArrayList<>();
    for (String path : paths) {
      List<String> found = isLibraryUrl(path, hadoop) ? List.of(path) : local(path, hadoop);
      if (found.isEmpty()) {
        return Optional.empty();
      }
      locations.addAll(found);
    }
    Map<String, String> storage =
        options.keySet().stream()
            .filter(key -> key.startsWith(STORAGE))
            .collect(Collectors.toMap(key -> key.substring(STORAGE.length()), options::get));
    return Optional.of(new TableLocations(locations, storage));
  }

  /** Where Hadoop has a client for a store, the cluster's credentials are set up for that one. */
  private static boolean isLibraryUrl(String path, Configuration hadoop) {
    String scheme = path.split("://", 2)[0];
    if (scheme.equals(path) || !STORES.contains(scheme)) {
      return path.startsWith("http://") || path.startsWith("https://");
    }
    try {
      FileSystem.getFileSystemClass(scheme, hadoop);
      return false;
    } catch (IOException | RuntimeException | LinkageError noClient) {
      return true;
    }
  }

  /** The local paths that a pattern matches. None if it isn't local, or is a stream's output. */
  private static List<String> local(String pattern, Configuration hadoop) {
    Path path = new Path(pattern);
    try {
      FileSystem files = path.getFileSystem(hadoop);
      boolean isLocal = "file".equals(files.getUri().getScheme());
      FileStatus[] matches = isLocal ? files.globStatus(path) : null;
      List<String> found = new ArrayList<>();
      for (FileStatus match : matches == null ? new FileStatus[0] : matches) {
        if (match.isDirectory() && files.exists(new Path(match.getPath(), "_spark_metadata"))) {
          return List.of();
        }
        String name = match.getPath().getName();
        boolean isHidden = name.startsWith("_") || name.startsWith(".");
        if (!isHidden || name.equals(path.getName())) {
          found.add(Native.localPath(match.getPath().toUri()));
        }
      }
      return found;
    } catch (IOException cause) {
      throw new ColfoldException("cannot list " + pattern, cause);
    }
  }

  NativeTable open() {
    return NativeTable.open(locations, storage);
  }

  /** Plans show this, so it leaves out settings and the parts of a URL that may be secret. */
  @Override
  public String toString() {
    return locations.stream()
        .map(location -> location.replaceFirst("^(https?://)([^/]*@)?([^?]*).*", "$1$3"))
        .collect(Collectors.joining(","));
  }
}
