#include <algorithm>
#include <functional>
#include <limits>
#include <memory>

#include "api/http/job_reply.h"
#include "api/http/lists.h"
#include "api/http/live_reply.h"
#include "api/routes/data_routes.h"
#include "api/routes/parameters.h"
#include "api/routes/replies.h"
#include "core/database/changes/change_feed.h"
#include "core/entity/json.h"

namespace themis {
namespace {

// What a stream holds at one time, however far behind it is.
constexpr size_t kEventsPerPiece = 500;
constexpr size_t kValueBytesPerPiece = size_t{256} << 10;

// The text that says where to begin, and where that came from.
Result<std::pair<std::string_view, std::string_view>> StartText(const Request& request) {
  // A browser that reconnects repeats its first URL, so the header beats that.
  const std::string_view last_event = request.Header("Last-Event-ID").value_or("");
  if (!last_event.empty()) return std::pair(last_event, std::string_view("Last-Event-ID"));
  const std::optional<std::string_view> since = request.Parameter("since");
  const std::optional<std::string_view> cursor = request.Parameter("cursor");
  if (since && cursor)
    return Error(Code::kInvalidRequest,
                 "'cursor' is another name for 'since'; give only one of them");
  return std::pair(since.value_or(cursor.value_or("")),
                   std::string_view(cursor ? "'cursor'" : "'since'"));
}

// Nothing for the oldest change that is kept.
Result<std::optional<FeedCursor>> StartOf(const Database& database, const Request& request) {
  THEMIS_ASSIGN(const auto start, StartText(request));
  const auto [text, name] = start;
  if (text.empty() || text == "0") return std::nullopt;
  if (text == "now") return FeedCursor{{database.Now().snapshot->version()}};
  if (std::optional<FeedCursor> cursor = FeedCursor::Parse(text)) return cursor;
  if (const std::optional<Version> version = ParseMoment(text)) return FeedCursor{{*version}};
  return Error(
      Code::kInvalidRequest,
      "{} must be a cursor of the changefeed, a version, an RFC 3339 time or 'now', not {}", name,
      Excerpt(text));
}

std::string ChangeJson(const DocumentChange& change) {
  ObjectReply json;
  json.String("cursor", change.cursor.ToString()).Commit(change.cursor.position.version);
  json.String("collection", change.collection);
  json.Member("id",
              change.kind == ChangeKind::kDrop ? ValueView::Null() : ValueView::String(change.id));
  json.Operation(change.kind);
  if (change.has_values) json.Document("old", change.old_value).Document("new", change.new_value);
  return json.TakeText();
}

Response PageReply(const FeedPage& page) {
  std::vector<std::string> changes;
  changes.reserve(page.changes.size());
  for (const DocumentChange& change : page.changes) changes.push_back(ChangeJson(change));
  return ObjectReply()
      .Objects("changes", changes)
      .NextCursor(page.next.ToString())
      .Finish(page.version);
}

// One client's place in the feed. For one thread at a time.
class Follower {
 public:
  Follower(const ChangeFeed& feed, FeedRequest request)
      : feed_(feed), request_(std::move(request)) {}

  // If the page is empty, `wake` is called when there may be more.
  Result<FeedPage> Read(size_t limit, const LiveReply::Wake& wake) {
    request_.limit = limit;
    THEMIS_ASSIGN(FeedPage page, feed_.Read(request_));
    request_.after = page.next;
    if (page.changes.empty() && wake) {
      waiter_ = std::make_shared<const LiveReply::Wake>(wake);
      feed_.Await(request_, page, waiter_);
    }
    return page;
  }

 private:
  const ChangeFeed& feed_;
  FeedRequest request_;
  ChangeSignal::Waiter waiter_;
};

Result<Response> Poll(const std::shared_ptr<Follower>& follower, size_t limit, LiveReply live) {
  THEMIS_ASSIGN(const FeedPage first, follower->Read(limit, nullptr));
  Response response = PageReply(first);
  if (!first.changes.empty() || !live.wait || live.wait->count() == 0) return response;
  live.replace = [follower, limit](const LiveReply::Wake& wake) -> Result<std::optional<Response>> {
    THEMIS_ASSIGN(const FeedPage page, follower->Read(limit, wake));
    return page.changes.empty() ? std::nullopt : std::optional(PageReply(page));
  };
  response.live = std::make_shared<const LiveReply>(std::move(live));
  return response;
}

std::string EventsOf(const FeedPage& page) {
  std::string text;
  for (const DocumentChange& change : page.changes) {
    text += fmt::format("id: {}\ndata: {}\n\n", change.cursor.ToString(), ChangeJson(change));
  }
  return text;
}

// `limit` is for the whole stream.
Result<Response> Stream(const std::shared_ptr<Follower>& follower, size_t limit, LiveReply live) {
  THEMIS_ASSIGN(const FeedPage first, follower->Read(std::min(limit, kEventsPerPiece), nullptr));
  Response response = {
      .content_type = kEventStreamType, .body = EventsOf(first), .version = first.version};
  // An id alone is no event, but a client that is cut off before the first one resumes from it.
  if (first.changes.empty()) response.body = fmt::format("id: {}\n\n", first.next.ToString());
  response.headers = {{"Cache-Control", "no-cache"}, {"X-Accel-Buffering", "no"}};
  live.events = [follower, left = limit - first.changes.size()](
                    const LiveReply::Wake& wake) mutable -> Result<std::optional<std::string>> {
    if (left == 0) return std::nullopt;
    THEMIS_ASSIGN(const FeedPage page, follower->Read(std::min(left, kEventsPerPiece), wake));
    left -= page.changes.size();
    return EventsOf(page);
  };
  response.live = std::make_shared<const LiveReply>(std::move(live));
  return response;
}

Result<Response> Follow(Database& database, bool of_all, const Request& request) {
  FeedRequest wanted = {.collection = std::string(of_all ? "" : request.collection()),
                        .covers = std::bind_front(&Access::Covers, request.access)};
  THEMIS_ASSIGN(wanted.after, StartOf(database, request));
  THEMIS_ASSIGN(size_t limit, ListLimit(request));
  LiveReply live;
  if (request.Parameter("wait")) {
    THEMIS_ASSIGN(live.wait, JobWait(request));
  }
  const bool streams =
      request.Header("Accept").value_or("").find(kEventStreamType) != std::string_view::npos;
  if (streams) wanted.memory_bytes = kValueBytesPerPiece;
  if (streams && !request.Parameter("limit")) limit = std::numeric_limits<size_t>::max();
  const auto follower = std::make_shared<Follower>(database.changes(), std::move(wanted));
  return (streams ? Stream : Poll)(follower, limit, std::move(live));
}

}  // namespace

void AddChangeRoutes(RouteTable& routes, Database& database) {
  for (const bool of_all : {false, true}) {
    routes.Add({.pattern = of_all ? "/api/v1/changes" : "/api/v1/collections/{collection}/changes",
                .summary = of_all ? "Follow the changes to all collections"
                                  : "Follow a collection's changes",
                .role = Role::kRead,
                .scope = of_all ? Scope::kHandler : Scope::kCollection,
                .parameters = {"since", "cursor", "limit", "wait"},
                .handler = std::bind_front(Follow, std::ref(database), of_all)});
  }
}

}  // namespace themis
