// The listener, with routes made to fail, stall and stream on demand. libcurl is the client.

#include "api/http/http_server.h"

#include <arpa/inet.h>
#include <curl/curl.h>
#include <unistd.h>

#include <atomic>
#include <future>
#include <latch>
#include <thread>

#include "api/http/gzip.h"
#include "api/http/job_reply.h"
#include "tests/support/eventually.h"
#include "tests/support/results.h"

namespace themis {
namespace {

using Catch::Contains;
using std::chrono::milliseconds;

struct Call {
  std::string path = "/test";
  std::optional<std::string> body;
  std::vector<std::string> headers;
  bool accepts_gzip = false;
  bool http_1_0 = false;
  int64_t patience_ms = 60'000;
};

struct Answer {
  CURLcode outcome = CURLE_OK;
  int64_t status = 0;
  std::string head;
  std::string body;
};

size_t Append(char* bytes, size_t size, size_t count, void* out) {
  static_cast<std::string*>(out)->append(bytes, size * count);
  return size * count;
}

class ServerWithRoute {
 protected:
  void Start(Route route, size_t threads = 2) {
    route.pattern = "/test";
    route.role = Role::kRead;
    routes.Add(std::move(route));
    Must(server->Bind());
    Must(server->Start(routes, policy, threads));
  }

  Answer Fetch(const Call& call = {}) const {
    Answer answer;
    CURL* curl = curl_easy_init();
    curl_slist* headers = nullptr;
    for (const std::string& line : call.headers) headers = curl_slist_append(headers, line.c_str());
    curl_easy_setopt(curl, CURLOPT_URL, ("http://" + server->address() + call.path).c_str());
    curl_easy_setopt(curl, CURLOPT_PROXY, "");
    curl_easy_setopt(curl, CURLOPT_HTTPHEADER, headers);
    curl_easy_setopt(curl, CURLOPT_TIMEOUT_MS, call.patience_ms);
    curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, Append);
    curl_easy_setopt(curl, CURLOPT_WRITEDATA, &answer.body);
    curl_easy_setopt(curl, CURLOPT_HEADERDATA, &answer.head);
    if (call.accepts_gzip) curl_easy_setopt(curl, CURLOPT_ACCEPT_ENCODING, "gzip");
    if (call.http_1_0) curl_easy_setopt(curl, CURLOPT_HTTP_VERSION, CURL_HTTP_VERSION_1_0);
    if (call.body) {
      curl_easy_setopt(curl, CURLOPT_POSTFIELDSIZE, call.body->size());
      curl_easy_setopt(curl, CURLOPT_POSTFIELDS, call.body->data());
    }
    answer.outcome = curl_easy_perform(curl);
    curl_easy_getinfo(curl, CURLINFO_RESPONSE_CODE, &answer.status);
    curl_slist_free_all(headers);
    curl_easy_cleanup(curl);
    return answer;
  }

  std::future<Answer> FetchLater(const Call& call = {}) const {
    return std::async(std::launch::async, [this, call] { return Fetch(call); });
  }

  // A handler that works until it is told to stop.
  Route Endless() {
    return {.handler = [this](const Request& request) -> Result<Response> {
      entered = true;
      while (!request.stop.stop_requested()) std::this_thread::sleep_for(milliseconds(1));
      stopped = true;
      return Error(Code::kCancelled, "stopped");
    }};
  }

  std::atomic<bool> entered = false;
  std::atomic<bool> stopped = false;
  HttpPolicy policy = {.max_connections = 1000,
                       .max_body_bytes = 1 << 20,
                       .max_buffered_bytes = 1 << 20,
                       .stall_timeout_ms = 60'000,
                       .idle_timeout_ms = 60'000};
  Jobs jobs{SystemClock()};
  RouteTable routes;
  std::unique_ptr<HttpServer> server = Must(HttpServer::Create("127.0.0.1:0"));
};

class BareConnection {
 public:
  explicit BareConnection(const std::string& address) {
    const sockaddr_in peer = {.sin_family = AF_INET,
                              .sin_port = htons(std::stoi(address.substr(address.find(':') + 1))),
                              .sin_addr = {htonl(INADDR_LOOPBACK)}};
    REQUIRE(connect(socket_, reinterpret_cast<const sockaddr*>(&peer), sizeof peer) == 0);
  }
  ~BareConnection() { close(socket_); }

  // Sends all the requests at once, and reads no reply.
  void Get(std::string_view target, int times = 1) const {
    std::string bytes;
    while (times-- > 0) bytes += fmt::format("GET {} HTTP/1.1\r\nHost: localhost\r\n\r\n", target);
    THEMIS_CHECK(write(socket_, bytes.data(), bytes.size()) == std::ssize(bytes));
  }

 private:
  const int socket_ = socket(AF_INET, SOCK_STREAM, 0);
};

std::string Numbers(int count) {
  std::string text;
  for (int i = 0; i < count; ++i) text += std::to_string(i * 7919L % 100'003) + "\n";
  return text;
}

std::string Zipped(std::string_view text) {
  std::string zipped;
  Deflater().Deflate(text, true, zipped);
  return zipped;
}

Route Streams(std::string text, Status ending) {
  return {.handler = [=](const Request&) {
    return Response{.stream = [=](BodyWriter& out) -> Status {
      for (size_t at = 0; at < text.size(); at += 1000)
        THEMIS_TRY(out.Write(text.substr(at, 1000)));
      return ending;
    }};
  }};
}

Result<Response> EchoStream(const Request& request) {
  std::string all;
  for (std::array<char, 777> buffer;;) {
    THEMIS_ASSIGN(const size_t count, request.body_reader->Read(buffer));
    if (count == 0) return Response::Json(all);
    all.append(buffer.data(), count);
  }
}

TEST_CASE_METHOD(ServerWithRoute, "A streamed reply arrives whole in every framing") {
  const std::string text = Numbers(GENERATE(0, 10, 100'000));
  Start(Streams(text, {}));
  for (const Call& call : {Call{}, Call{.accepts_gzip = true}, Call{.http_1_0 = true}}) {
    const Answer answer = Fetch(call);
    CHECK(answer.outcome == CURLE_OK);
    CHECK((answer.body == text));
    CHECK((answer.head.find("Content-Encoding: gzip") != std::string::npos) == call.accepts_gzip);
  }
}

TEST_CASE_METHOD(ServerWithRoute, "A stream that fails early gives the error's own reply") {
  Start(Streams("some", Error(Code::kDataLost, "a table is lost")));
  const Answer answer = Fetch({.accepts_gzip = true});
  CHECK(answer.status == 503);
  CHECK_THAT(answer.body, Contains(R"("code":"data_lost")") && !Contains("some"));
}

TEST_CASE_METHOD(ServerWithRoute, "A stream that fails late never looks complete") {
  Start(Streams(Numbers(100'000), Error(Code::kDataLost, "a table is lost")));
  for (const Call& call : {Call{}, Call{.accepts_gzip = true}, Call{.http_1_0 = true}}) {
    CHECK(Fetch(call).outcome == CURLE_RECV_ERROR);
  }
}

TEST_CASE_METHOD(ServerWithRoute, "A streamed body may be zipped, chunked and past the limit") {
  Start({.method = Method::kPost, .body = Body::kStreamed, .handler = EchoStream});
  const std::string text = Numbers(300'000);
  REQUIRE(text.size() > policy.max_body_bytes);
  const std::string gzip = "Content-Encoding: gzip";
  CHECK((Fetch({.body = text}).body == text));
  CHECK((Fetch({.body = text, .headers = {"Transfer-Encoding: chunked"}}).body == text));
  CHECK((Fetch({.body = Zipped(text) + Zipped("more"), .headers = {gzip}}).body == text + "more"));

  std::string cut = Zipped(text);
  cut.pop_back();
  CHECK_THAT(Fetch({.body = cut, .headers = {gzip}}).body, Contains("cut short"));
  CHECK_THAT(Fetch({.body = text, .headers = {gzip}}).body, Contains("not valid gzip"));
}

TEST_CASE_METHOD(ServerWithRoute, "An inline handler that would block runs again on the pool") {
  std::atomic<int> calls = 0;
  const auto handle = [&](const Request& request) -> Result<Response> {
    ++calls;
    if (!request.may_block) return Error(Code::kWouldBlock, "needs the disk");
    return Response::Json(std::string(request.body));
  };
  Route route = {.method = Method::kPost, .body = Body::kJson, .run = Run::kInline};
  if (GENERATE(false, true)) {
    route.handler = handle;
  } else {
    route.async_handler = [&](const Request& request, const Responder& responder) -> Status {
      THEMIS_ASSIGN(Response response, handle(request));
      responder.Send(std::move(response));
      return {};
    };
  }
  Start(route);
  CHECK(Fetch({.body = "[1]"}).body == "[1]");
  CHECK(calls == 2);
  CHECK(Fetch({.body = std::string(100'000, '1')}).body.size() == 100'000);
  CHECK(calls == 3);
}

TEST_CASE_METHOD(ServerWithRoute, "A handler that throws fails only its own request") {
  Start({.run = GENERATE(Run::kInline, Run::kPool),
         .handler = [](const Request&) -> Response { throw std::bad_alloc(); }});
  CHECK(Fetch().status == 500);
  CHECK(Fetch({.path = "/other"}).status == 404);
}

TEST_CASE_METHOD(ServerWithRoute, "A header's value cannot begin another header") {
  Start({.handler = [](const Request&) {
    return Response{.headers = {{"Location", "a\r\nX: y"}}};
  }});
  CHECK_THAT(Fetch().head, Contains("Location: a%0D%0AX: y\r\n"));
}

TEST_CASE_METHOD(ServerWithRoute, "A handler is told when its client leaves") {
  Start(Endless());
  CHECK(Fetch({.patience_ms = 300}).outcome == CURLE_OPERATION_TIMEDOUT);
  CHECK(Eventually([&] { return stopped.load(); }));
}

TEST_CASE_METHOD(ServerWithRoute, "A stream ends when its client leaves") {
  Start({.handler = [&](const Request&) {
    return Response{.stream = [&](BodyWriter& out) -> Status {
      while (out.Write(std::string(10'000, 'x'))) std::this_thread::sleep_for(milliseconds(1));
      stopped = true;
      return {};
    }};
  }});
  CHECK(Fetch({.patience_ms = 300}).outcome == CURLE_OPERATION_TIMEDOUT);
  CHECK(Eventually([&] { return stopped.load(); }));
}

TEST_CASE_METHOD(ServerWithRoute, "Stopping lets a request under way finish") {
  Start({.handler = [&](const Request&) {
    entered = true;
    std::this_thread::sleep_for(milliseconds(300));
    return Response::Json("1");
  }});
  std::future<Answer> answer = FetchLater();
  REQUIRE(Eventually([&] { return entered.load(); }));
  server->Stop(milliseconds(60'000));
  CHECK(answer.get().body == "1");
  CHECK(Fetch().outcome == CURLE_COULDNT_CONNECT);
}

TEST_CASE_METHOD(ServerWithRoute, "Stopping cuts off a request that outlasts the grace") {
  Start(Endless());
  std::future<Answer> answer = FetchLater();
  REQUIRE(Eventually([&] { return entered.load(); }));
  server->Stop(milliseconds(50));
  CHECK(stopped);
  CHECK(answer.get().outcome != CURLE_OK);
}

TEST_CASE_METHOD(ServerWithRoute, "Streams past the queue get 503 while other requests go on") {
  std::latch release(1);
  Start({.method = Method::kPost, .body = Body::kStreamed, .handler = [&](const Request& request) {
           release.wait();
           return EchoStream(request);
         }});
  std::vector<std::future<Answer>> calls;
  for (int i = 0; i < 70; ++i) calls.push_back(FetchLater({.body = "x"}));
  const auto refused = [&] {
    return std::count_if(calls.begin(), calls.end(), [](const std::future<Answer>& call) {
      return call.wait_for(milliseconds(0)) == std::future_status::ready;
    });
  };
  CHECK(Eventually([&] { return refused() >= 6; }));
  CHECK(Fetch({.path = "/other"}).status == 404);
  release.count_down();
  for (std::future<Answer>& call : calls) {
    const Answer answer = call.get();
    if (answer.body != "x") CHECK_THAT(answer.head, Contains(" 503 ") && Contains("Retry-After"));
  }
}

TEST_CASE_METHOD(ServerWithRoute, "A call waits for its job, or else answers 202") {
  std::atomic<bool> may_end = false;
  const Jobs::Work work = [&](const Progress& /*progress*/) -> Result<std::string> {
    entered = true;
    while (!may_end) std::this_thread::sleep_for(milliseconds(1));
    return std::string("[42]");
  };
  Start({.parameters = {"wait"},
         .async_handler = [&](const Request& request, const Responder& responder) {
           return ReplyWithJob(request, responder, [&] { return jobs.Start("test", "", work); });
         }});

  SECTION("a bad wait starts nothing") {
    CHECK(Fetch({.path = "/test?wait=soon"}).status == 400);
    CHECK(jobs.List().empty());
  }
  SECTION("the job ends in time") {
    may_end = true;
    CHECK(Fetch().body == "[42]");
  }
  SECTION("the wait ends first") {
    const Answer answer = Fetch({.path = "/test?wait=0.05"});
    CHECK(answer.status == 202);
    CHECK(answer.body == R"({"job":")" + jobs.List().at(0)->info().id + R"("})");
  }
  SECTION("the server stops first") {
    std::future<Answer> answer = FetchLater({.path = "/test?wait=3600"});
    CHECK(Eventually([&] { return entered.load(); }));
    server->Stop(milliseconds(60'000));
    CHECK(answer.get().status == 202);
  }
  may_end = true;
  jobs.Shutdown();
}

TEST_CASE_METHOD(ServerWithRoute, "Pipelined requests take turns with other connections") {
  constexpr int kPipelined = 40;
  std::optional<BareConnection> other;
  std::atomic<int> answered = 0;
  std::atomic<int> before_other = 0;
  Start({.parameters = {"other"},
         .run = Run::kInline,
         .handler = [&](const Request& request) -> Result<Response> {
           if (request.Parameter("other")) before_other = answered.load();
           if (++answered == 2) other->Get("/test?other=1");
           return Response();
         }},
        /*threads=*/1);
  other.emplace(server->address()).Get("/test");
  REQUIRE(Eventually([&] { return answered == 1; }));
  const BareConnection busy(server->address());
  busy.Get("/test", kPipelined);
  REQUIRE(Eventually([&] { return answered == kPipelined + 2; }));
  CHECK(before_other < kPipelined / 2);
}

}  // namespace
}  // namespace themis
