/**
 * The data source {@code colfold} for Spark. Its name and its options are public, and these classes
 * are not.
 *
 * <p>{@link colfold.spark.ColfoldSource} reads through colfold's own listing of a table. {@link
 * colfold.spark.ColfoldFileFormat} serves wherever Spark lists or commits the files itself: every
 * write, catalog tables, streams, and Hadoop's file systems.
 */
package colfold.spark;
