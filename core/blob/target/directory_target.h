#pragma once

#include <memory>
#include <string>

#include "core/blob/target/target.h"

namespace themis {

// Files directly inside `path`. They are reached through the descriptor taken by Attach(), so
// nothing is ever written to a directory that has taken the place of the attached one.
// Any number of servers can attach a directory as `shared`, but not beside one that does not.
std::shared_ptr<Target> NewDirectoryTarget(const std::string& path, bool shared = false);

}  // namespace themis
