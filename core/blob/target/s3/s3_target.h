#pragma once

#include <memory>

#include "core/blob/target/s3/s3_options.h"
#include "core/blob/target/target.h"

namespace themis {

// The objects directly under a prefix of a bucket. Its errors are kNotFound and kUnavailable. It
// contacts nothing before Attach().
std::shared_ptr<Target> NewS3Target(const S3Options& options);

}  // namespace themis
