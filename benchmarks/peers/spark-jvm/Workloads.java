import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.apache.spark.SparkConf;
import org.apache.spark.api.java.JavaPairRDD;
import org.apache.spark.api.java.JavaRDD;
import org.apache.spark.api.java.JavaSparkContext;
import scala.Tuple2;

/** The workloads on Spark's RDD API in the JVM. It speaks the protocol of benchmarks/src/programs/protocol.ts. */
public final class Workloads {
  private static final int PARTS = 2;
  private static final int LINKS_PER_PAGE = 10;
  private static final int ROUNDS = 10;
  private static JavaSparkContext sc;

  public static void main(String[] args) throws Exception {
    SparkConf conf =
        new SparkConf()
            .setMaster("local[2]")
            .setAppName("benchmark")
            .set("spark.serializer", "org.apache.spark.serializer.KryoSerializer")
            .set("spark.kryo.referenceTracking", "false")
            .set("spark.ui.enabled", "false")
            .set("spark.log.level", "ERROR")
            .set("spark.driver.host", "127.0.0.1")
            .set("spark.driver.bindAddress", "127.0.0.1")
            .registerKryoClasses(new Class<?>[] {double[].class, int[].class});
    sc = new JavaSparkContext(conf);
    ObjectMapper json = new ObjectMapper();
    List<Double> times = new ArrayList<>();
    double[] answer = {};
    for (int repeat = 0; repeat < Integer.parseInt(args[2]); repeat++) {
      long start = System.nanoTime();
      answer = run(args[0], json.readTree(args[1]));
      times.add((System.nanoTime() - start) / 1e6);
    }
    System.out.println(json.writeValueAsString(Map.of("answer", answer, "times", times)));
    sc.stop();
  }

  private static double[] run(String workload, JsonNode in) {
    return switch (workload) {
      case "pipeline" -> pipeline(in.get("integers").asInt());
      case "wordCount" -> wordCount(in.get("wordsFile").asText());
      case "ratings" -> ratings(in.get("ratingsFile").asText());
      case "manyKeys" -> manyKeys(in.get("pairs").asInt(), in.get("keys").asInt());
      case "median" -> median(in.get("ratingsFile").asText());
      case "join" -> join(in.get("joinRows").asInt());
      case "sort" -> sort(in.get("sortRows").asInt());
      case "pageRank" -> pageRank(in.get("pages").asInt());
      default -> new double[] {sc.parallelize(List.of(14, 21, 88, 99, 455)).reduce(Integer::sum)};
    };
  }

  private static JavaRDD<Integer> range(int count) {
    return sc.parallelize(List.of(0, 1), PARTS)
        .flatMap(part -> IntStream.range(count / PARTS * part, part == 0 ? count / PARTS : count).iterator());
  }

  private static long scatter(int i) {
    return i * 2654435761L & 0xFFFFFFFFL;
  }

  private static double[] pipeline(int integers) {
    return new double[] {range(integers).map(i -> i % 1000 * 3L).filter(n -> n % 2 == 0).reduce(Long::sum)};
  }

  private static double[] wordCount(String file) {
    double[] answer = new double[3];
    sc.textFile(file, PARTS)
        .flatMap(line -> Arrays.asList(line.split(" ")).iterator())
        .mapToPair(word -> new Tuple2<>(word, 1))
        .reduceByKey(Integer::sum, PARTS)
        .collect()
        .forEach(
            pair -> {
              answer[0]++;
              answer[1] += pair._2;
              answer[2] += (double) pair._2 * pair._2 * pair._1.length();
            });
    return answer;
  }

  private static JavaPairRDD<Integer, Double> ratingsOf(String file) {
    return sc.textFile(file, PARTS)
        .filter(line -> line.charAt(0) != 'u')
        .mapToPair(
            line -> {
              int first = line.indexOf(',');
              int second = line.indexOf(',', first + 1);
              String rating = line.substring(second + 1, line.indexOf(',', second + 1));
              return new Tuple2<>(Integer.parseInt(line, 0, first, 10), Double.parseDouble(rating));
            });
  }

  private static double[] keyedAnswer(JavaPairRDD<Integer, Double> values) {
    List<Tuple2<Integer, Double>> all = values.collect();
    return new double[] {all.size(), all.stream().mapToDouble(pair -> pair._2 * (pair._1 % 100 + 1)).sum()};
  }

  private static double[] addInto(double[] total, double first, double second) {
    total[0] += first;
    total[1] += second;
    return total;
  }

  private static double[] ratings(String file) {
    return keyedAnswer(
        ratingsOf(file)
            .combineByKey(v -> new double[] {v, 1}, (c, v) -> addInto(c, v, 1), (a, b) -> addInto(a, b[0], b[1]), PARTS)
            .mapValues(c -> c[0] / c[1]));
  }

  private static double[] manyKeys(int pairs, int keys) {
    return range(pairs)
        .mapToPair(i -> new Tuple2<>((int) (scatter(i) % keys), 1))
        .reduceByKey(Integer::sum)
        .values()
        .aggregate(new double[2], (total, n) -> addInto(total, 1, n * n), (a, b) -> addInto(a, b[0], b[1]));
  }

  private static double[] median(String file) {
    return keyedAnswer(
        ratingsOf(file)
            .groupByKey(PARTS)
            .mapValues(
                values -> {
                  List<Double> sorted = new ArrayList<>();
                  values.forEach(sorted::add);
                  sorted.sort(null);
                  return (sorted.get((sorted.size() - 1) / 2) + sorted.get(sorted.size() / 2)) / 2;
                }));
  }

  private static double[] join(int rows) {
    JavaPairRDD<Integer, Integer> left = range(rows).mapToPair(i -> new Tuple2<>((int) (i * 7919L % rows), i % 1000));
    JavaPairRDD<Integer, Integer> right = range(rows).mapToPair(i -> new Tuple2<>((int) (i * 104729L % rows), i % 7));
    return new double[] {left.join(right).values().map(both -> (long) both._1 * both._2).reduce(Long::sum)};
  }

  private static double[] sort(int rows) {
    return range(rows)
        .mapToPair(i -> new Tuple2<>(scatter(i), i))
        .sortByKey()
        .keys()
        .mapPartitions(
            keys -> {
              double[] run = new double[4];
              while (keys.hasNext()) {
                long key = keys.next();
                if (run[0]++ == 0) run[1] = key;
                else if (key < run[2]) run[3]++;
                run[2] = key;
              }
              return List.of(run).iterator();
            })
        .collect()
        .stream()
        .reduce((a, b) -> new double[] {a[0] + b[0], a[1], b[2], a[3] + b[3] + (b[1] < a[2] ? 1 : 0)})
        .orElseThrow();
  }

  private static double[] pageRank(int pages) {
    JavaPairRDD<Integer, int[]> links =
        range(pages * LINKS_PER_PAGE)
            .mapToPair(
                link -> {
                  long bits = scatter(link);
                  return new Tuple2<>(link % pages, (int) (bits % pages * ((bits >> 11) % pages) / pages));
                })
            .groupByKey()
            .mapValues(
                targets -> {
                  IntStream.Builder list = IntStream.builder();
                  targets.forEach(list::add);
                  return list.build().toArray();
                })
            .cache();
    JavaPairRDD<Integer, Double> ranks = links.mapValues(targets -> 1.0);
    for (int round = 0; round < ROUNDS; round++) {
      ranks =
          links
              .join(ranks)
              .values()
              .flatMapToPair(
                  page -> {
                    List<Tuple2<Integer, Double>> shares = new ArrayList<>(page._1.length);
                    for (int target : page._1) shares.add(new Tuple2<>(target, page._2 / page._1.length));
                    return shares.iterator();
                  })
              .reduceByKey(Double::sum)
              .mapValues(sum -> 0.15 + 0.85 * sum);
    }
    double[] answer = keyedAnswer(ranks);
    links.unpersist();
    return answer;
  }
}
