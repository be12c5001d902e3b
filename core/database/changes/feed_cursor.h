#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "core/database/changes/feed_position.h"

namespace themis {

// How far a follower has read. It needs no state on the server, and holds in every collection's
// feed.
struct FeedCursor {
  // Nothing for any other text.
  static std::optional<FeedCursor> Parse(std::string_view text);
  // Texts sort as their positions do.
  std::string ToString() const;

  FeedPosition position;
  // When the follower began with the oldest changes, as a version. It cannot miss what was gone by
  // then. 0 once it has passed all that.
  Version began = 0;
};

}  // namespace themis
