import com.zaxxer.hikari.HikariDataSource;
import jakarta.servlet.ServletException;
import jakarta.servlet.http.HttpServlet;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Collectors;
import org.apache.catalina.startup.Tomcat;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** A shop on Tomcat, HikariCP and PostgreSQL that prints what each request did, by its own count. */
public class Shop extends HttpServlet {
  static final Logger log = LoggerFactory.getLogger(Shop.class);
  static final HikariDataSource pool = new HikariDataSource();
  static final HttpClient http = HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).build();
  static final String address = System.getenv("SHOP_ADDRESS");
  static final String payments = System.getenv("SHOP_PAYMENTS");

  public static void main(String[] args) throws Exception {
    pool.setJdbcUrl(System.getenv("SHOP_DATABASE"));
    pool.setMaximumPoolSize(2);
    pool.getConnection().close();
    Thread.sleep(600); // the pool checks a connection that was idle for 500 ms, within the first request

    var tomcat = new Tomcat();
    tomcat.setPort(Integer.parseInt(address.split(":")[1]));
    tomcat.getConnector().setProperty("address", address.split(":")[0]);
    var context = tomcat.addContext("", null);
    Tomcat.addServlet(context, "shop", new Shop());
    for (var route : "/items/* /catalog /export /checkout /stock /pay /duplicate /wishes /refund /import /retry /crash".split(" ")) {
      context.addServletMappingDecoded(route, "shop");
    }
    tomcat.start();
    System.out.println("shop is listening");
    tomcat.getServer().await();
  }

  @Override
  protected void service(HttpServletRequest request, HttpServletResponse response) throws ServletException {
    var visit = new Visit();
    var route = request.getHttpServletMapping().getPattern();
    var status = 500; // what Tomcat answers to an exception
    try {
      status = visit.serve(route, request.getPathInfo());
      response.setStatus(status);
    } catch (RuntimeException e) {
      throw e;
    } catch (Exception e) {
      throw new ServletException(e);
    } finally {
      System.out.println(String.format(
          "counted {\"method\":\"%s\",\"path\":\"%s\",\"route\":\"%s\",\"status\":%d,"
              + "\"queries\":%d,\"http_calls\":%d,\"errors\":%s,\"silenced\":%s}",
          request.getMethod(), request.getRequestURI(), route, status,
          visit.queries, visit.httpCalls, typesOf(visit.errors), typesOf(visit.silenced)));
    }
  }

  static String typesOf(List<Exception> errors) {
    return errors.stream().map(e -> '"' + e.getClass().getSimpleName() + '"').collect(Collectors.joining(",", "[", "]"));
  }

  /** One request's work and its counts. */
  static class Visit {
    int queries;
    int httpCalls;
    final List<Exception> errors = new ArrayList<>();
    final List<Exception> silenced = new ArrayList<>();

    int serve(String route, String rest) throws Exception {
      switch (route) {
        case "/items/*" -> {
          return query("SELECT name FROM items WHERE id = ?", Integer.parseInt(rest.substring(1))).isEmpty() ? 404 : 200;
        }
        case "/catalog" -> {
          for (var item : query("SELECT id FROM items")) {
            query("SELECT name FROM items WHERE id = ?", item);
          }
        }
        case "/export" -> {
          for (var item = 0; item < 300; item++) { // statements that take turns are not compressed
            query("SELECT name FROM items WHERE id = ?", item);
            query("SELECT count(*) FROM orders WHERE item = ?", item);
          }
          call(payments + "/accept");
        }
        case "/checkout" -> {
          call("http://" + address + "/stock");
          for (var i = 0; i < 3; i++) {
            call(payments + "/accept");
          }
          query("INSERT INTO orders VALUES (?) RETURNING item", 1);
          return 201;
        }
        case "/stock" -> query("SELECT count(*) FROM items");
        case "/pay" -> {
          return call(payments + "/fail") == 200 ? 200 : 502;
        }
        case "/duplicate" -> {
          try {
            query("INSERT INTO items VALUES (?, 'again') RETURNING id", 1);
          } catch (SQLException e) {
            log.error("the item was not added", counted(e));
          }
          return 409;
        }
        case "/wishes" -> {
          try {
            query("SELECT item FROM wishes");
          } catch (SQLException e) {
            silenced.add(e);
          }
          query("SELECT count(*) FROM items");
        }
        case "/refund" -> {
          query("SELECT count(*) FROM orders WHERE item = ?", 1);
          var error = counted(new ArithmeticException("the refund exceeds the order"));
          log.error("the refund failed", error);
          throw error;
        }
        case "/import" -> {
          log.error("a line was left out", counted(new IllegalArgumentException("no price in line 1")));
          log.error("a line was left out", counted(new IllegalArgumentException("no name in line 2")));
          log.error("a line was left out", counted(new IndexOutOfBoundsException("no such supplier")));
        }
        case "/retry" -> {
          for (var attempt = 0; ; attempt++) {
            try {
              query("SELECT item FROM wishes");
            } catch (SQLException e) {
              log.error("attempt {} failed", attempt, counted(e));
              if (attempt == 2) {
                throw e;
              }
            }
          }
        }
        default -> throw counted(new IllegalStateException("out of order"));
      }
      return 200;
    }

    <E extends Exception> E counted(E error) {
      errors.add(error);
      return error;
    }

    /** Returns the first column. Each query takes a connection from the pool. */
    List<Object> query(String sql, Object... values) throws SQLException {
      queries++;
      try (var connection = pool.getConnection(); var statement = connection.prepareStatement(sql)) {
        for (var i = 0; i < values.length; i++) {
          statement.setObject(i + 1, values[i]);
        }
        var column = new ArrayList<Object>();
        var rows = statement.executeQuery();
        while (rows.next()) {
          column.add(rows.getObject(1));
        }
        return column;
      }
    }

    int call(String url) throws Exception {
      httpCalls++;
      return http.send(HttpRequest.newBuilder(URI.create(url)).build(), HttpResponse.BodyHandlers.discarding()).statusCode();
    }
  }
}
