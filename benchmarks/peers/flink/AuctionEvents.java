import org.apache.flink.api.common.eventtime.Watermark;

/**
 * The events of src/streams/auctions.ts, generated or read from their file with Jackson. The subtasks take turns at
 * short stretches, so that neither holds the watermark back.
 */
public class AuctionEvents extends BareSource<AuctionEvents.Event> {
  static final int STRETCH = 1024;
  static final String[] STATES = {"AZ", "CA", "ID", "OR", "WA", "WY"};
  static final String[] CITIES = {"Phoenix", "Los Angeles", "Boise", "Portland", "Seattle", "Cheyenne"};
  static final String[] CHANNELS = {"web", "phone", "mail", "counter"};

  public static class Event {
    public String type, name, city, state, channel;
    public long time, expires;
    public int id, seller, category, auction, bidder, price;
  }

  /** A file, or the number of events to generate. */
  final String input;

  AuctionEvents(String input) {
    this.input = input;
  }

  static Event eventAt(int n) {
    int round = n / 50, place = n % 50, hash = Events.mix(n), person = Math.max(0, round - (hash >>> 8) % 1000);
    Event event = new Event();
    event.time = 1_700_000_000_000L + n / 10;
    event.type = place == 0 ? "person" : place < 4 ? "auction" : "bid";
    if (place == 0) {
      event.id = round;
      event.name = "person " + round;
      event.city = CITIES[hash % 6];
      event.state = STATES[hash % 6];
    } else if (place < 4) {
      event.id = 3 * round + place - 1;
      event.seller = person;
      event.category = 10 + hash % 5;
      event.expires = event.time + 50 + hash % 200;
    } else {
      int latest = 3 * round + 2;
      event.auction = hash % 2 == 0 ? latest - latest % 100 : Math.max(0, latest - (hash >>> 1) % 100);
      event.bidder = person;
      event.price = 100 + Events.mix(hash) % 1_000_000;
      event.channel = CHANNELS[hash % 4];
    }
    return event;
  }

  Share<Event> shareOf(int subtask) throws Exception {
    return input.matches("\\d+") ? generated(subtask, Integer.parseInt(input)) : JsonLines.share(input, Event.class, event -> event.time, subtask);
  }

  static Share<Event> generated(int subtask, int count) {
    int[] start = {subtask * STRETCH};
    return output -> {
      Event event = null;
      for (int n = start[0]; n < Math.min(count, start[0] + STRETCH); n++) output.collect(event = eventAt(n), event.time);
      if (event != null) output.emitWatermark(new Watermark(event.time - 1));
      return (start[0] += Windows.PARALLELISM * STRETCH) < count;
    };
  }
}
