#pragma once

#include <memory>

#include "core/blob/target/target.h"

namespace themis {

// Reads `target` and never changes it. What a start writes to a member, its label and its catalog,
// is kept in memory. Every other write fails, so a target that is no member cannot become one.
std::shared_ptr<Target> NewUntouchedTarget(std::shared_ptr<Target> target);

}  // namespace themis
