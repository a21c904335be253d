package threadfold;

import java.io.Serializable;
import java.util.Arrays;
import java.util.Comparator;
import org.apache.spark.Partitioner;
import org.apache.spark.api.java.JavaPairRDD;
import org.apache.spark.rdd.RDD;
import scala.Tuple2;
import scala.reflect.ClassTag$;

/** Stored blocks, as later stages read them. A block's key is its bucket, its writer and its sequence number. */
final class BlockSource implements Serializable {
  private static final long serialVersionUID = 1;

  final RDD<Tuple2<int[], byte[]>> rdd;

  BlockSource(RDD<Tuple2<int[], byte[]>> rdd) {
    this.rdd = rdd;
  }

  /** Spark fetches blocks in any order. Its sort, which spills, restores the order that they were written in. */
  static BlockSource shuffled(TaskRdd writers, int buckets) {
    var blocks = JavaPairRDD.fromRDD(
        writers, ClassTag$.MODULE$.<int[]>apply(Object.class), ClassTag$.MODULE$.<byte[]>apply(Object.class));
    return new BlockSource(blocks.repartitionAndSortWithinPartitions(new ByBucket(buckets), new AsWritten()).rdd());
  }

  private static final class ByBucket extends Partitioner {
    private static final long serialVersionUID = 1;
    private final int buckets;

    ByBucket(int buckets) {
      this.buckets = buckets;
    }

    @Override
    public int numPartitions() {
      return buckets;
    }

    @Override
    public int getPartition(Object key) {
      return ((int[]) key)[0];
    }
  }

  private static final class AsWritten implements Comparator<int[]>, Serializable {
    private static final long serialVersionUID = 1;

    @Override
    public int compare(int[] a, int[] b) {
      return Arrays.compare(a, b);
    }
  }
}
