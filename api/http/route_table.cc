#include "api/http/route_table.h"

#include <algorithm>

namespace themis {
namespace {

using Segments = std::span<const std::string_view>;

bool IsCapture(std::string_view segment) { return segment.starts_with('{'); }

bool Matches(Segments pattern, Segments path) {
  // Routes differ most at their ends.
  return std::equal(pattern.rbegin(), pattern.rend(), path.rbegin(), path.rend(),
                    [](std::string_view wanted, std::string_view given) {
                      return IsCapture(wanted) ? !given.empty() : wanted == given;
                    });
}

size_t ShapeOf(Method method, Segments path) {
  return static_cast<size_t>(method) % 8 * 16 + path.size() % 16;
}

bool IsMoreLiteral(Segments a, Segments b) {
  return std::lexicographical_compare(
      a.begin(), a.end(), b.begin(), b.end(),
      [](std::string_view x, std::string_view y) { return IsCapture(x) < IsCapture(y); });
}

}  // namespace

void RouteTable::Add(Route route) {
  THEMIS_CHECK(static_cast<bool>(route.handler) != static_cast<bool>(route.async_handler));
  THEMIS_CHECK(route.body != Body::kStreamed || route.handler);
  THEMIS_CHECK(route.scope != Scope::kCollection ||
               route.pattern.find("{collection}") != std::string_view::npos);
  for (const Route& other : routes_) {
    THEMIS_CHECK(other.method != route.method || other.pattern != route.pattern);
  }
  std::vector<std::string_view>& segments = patterns_.emplace_back();
  for (std::string_view rest = route.pattern; !rest.empty();) {
    segments.push_back(rest.substr(1, rest.find('/', 1) - 1));
    rest.remove_prefix(1 + segments.back().size());
  }
  by_shape_[ShapeOf(route.method, segments)].push_back(routes_.size());
  routes_.push_back(std::move(route));
}

const Route* RouteTable::Find(Method method, Segments path, Fields& captures) const {
  if (method == Method::kHead) method = Method::kGet;
  std::optional<size_t> best;
  for (const size_t i : by_shape_[ShapeOf(method, path)]) {
    if (routes_[i].method != method || !Matches(patterns_[i], path)) continue;
    if (!best || IsMoreLiteral(patterns_[i], patterns_[*best])) best = i;
  }
  if (!best) return nullptr;
  for (size_t i = 0; i < path.size(); ++i) {
    const std::string_view segment = patterns_[*best][i];
    if (IsCapture(segment)) captures.emplace_back(segment.substr(1, segment.size() - 2), path[i]);
  }
  return &routes_[*best];
}

std::string RouteTable::AllowedMethods(Segments path) const {
  std::string allowed;
  Fields unused;
  for (const Method method : {Method::kGet, Method::kHead, Method::kPost, Method::kPut,
                              Method::kPatch, Method::kDelete}) {
    if (Find(method, path, unused) == nullptr) continue;
    if (!allowed.empty()) allowed += ", ";
    allowed += MethodName(method);
  }
  return allowed;
}

}  // namespace themis
