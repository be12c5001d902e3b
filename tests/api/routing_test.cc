#include "api/http/gzip.h"
#include "api/http/request_parser.h"
#include "api/http/route_table.h"
#include "api/http/target.h"
#include "tests/support/results.h"

namespace themis {
namespace {

using Views = std::vector<std::string_view>;

std::string ValueOf(const std::string& encoded) {
  const std::string text = "/?v=" + encoded;
  RequestTarget target;
  Fields parameters;
  Must(target.Parse(text, parameters));
  return std::string(parameters.at(0).second);
}

TEST_CASE("A path is split before it is decoded, and keeps its pluses") {
  RequestTarget target;
  Fields parameters;
  Must(target.Parse("http://host/c++/x%2Fy/x%252Fy/%c3%a9/?a&&b=1=2", parameters));
  CHECK(Views(target.path().begin(), target.path().end()) == Views{"c++", "x/y", "x%2Fy", "é", ""});
  CHECK(parameters == Fields{{"a", ""}, {"b", "1=2"}});
}

TEST_CASE("A plus in a query is a space, except in the offset of a time") {
  CHECK(ValueOf("a+%2B+b") == "a + b");
  CHECK(ValueOf("t>'2020-09-13T14:26:40+02:00'+||+x") == "t>'2020-09-13T14:26:40+02:00' || x");
  CHECK(ValueOf("2020-09-13T14%3A26%3A40.25+02%3A00") == "2020-09-13T14:26:40.25+02:00");
  CHECK(ValueOf("2020-09-13+02:00") == "2020-09-13 02:00");
}

TEST_CASE("A malformed target is refused") {
  const std::string_view text =
      GENERATE("", "x", "/%", "/%4", "/%zz", "/%-1", "/%ff", "/\xff", "/?a=%c3", "/?a=1&a=2");
  Fields parameters;
  CHECK(MustFail(RequestTarget().Parse(text, parameters)).code() == Code::kInvalidRequest);
}

TEST_CASE("A literal segment beats a capture, and a capture is never empty") {
  RouteTable routes;
  for (const std::string_view pattern : {"/blobs/{id}", "/blobs/stats", "/blobs"}) {
    routes.Add({.pattern = pattern, .handler = [](const Request&) { return Response(); }});
  }
  Fields captures;
  CHECK(routes.Find(Method::kGet, Views{"blobs", "stats"}, captures)->pattern == "/blobs/stats");
  CHECK(routes.Find(Method::kHead, Views{"blobs", "7"}, captures)->pattern == "/blobs/{id}");
  CHECK(captures == Fields{{"id", "7"}});
  CHECK(routes.Find(Method::kGet, Views{"blobs", ""}, captures) == nullptr);
  CHECK(routes.AllowedMethods(Views{"blobs"}) == "GET, HEAD");
}

TEST_CASE("A request reads the same wherever it is split") {
  const std::string wire =
      "PUT /a HTTP/1.1\r\nX: 1\r\nTransfer-Encoding: chunked\r\nx: 2\r\n\r\n"
      "2\r\nab\r\n1;note\r\nc\r\n0\r\nAuthorization: late\r\n\r\nNEXT";
  RequestParser parser;
  for (size_t step = 1; step <= wire.size(); ++step) {
    CAPTURE(step);
    parser.Reset();
    Request request;
    std::string body;
    size_t taken = 0;
    for (size_t arrived = step; !parser.done(); arrived += step) {
      REQUIRE(arrived < wire.size() + step);
      const auto input = [&] { return std::string_view(wire).substr(taken, arrived - taken); };
      if (!parser.head_done()) taken += Must(parser.ParseHead(input(), request));
      if (parser.head_done()) taken += Must(parser.ParseBody(input(), body));
    }
    CHECK(request.Header("X") == "1, 2");
    CHECK(!request.Header("Authorization"));
    CHECK(body == "abc");
    CHECK(wire.substr(taken) == "NEXT");
  }
}

TEST_CASE("A reply is zipped only for a client that accepts it") {
  CHECK(AcceptsGzip("br, GZIP"));
  CHECK(AcceptsGzip("deflate;q=0 , gzip ; q=0.5"));
  CHECK(!AcceptsGzip("gzip;q=0.0, br;q=1"));
  CHECK(!AcceptsGzip("identity"));
}

}  // namespace
}  // namespace themis
