#pragma once

#include <memory>
#include <string>

#include "core/base/result.h"

struct ssl_ctx_st;

namespace themis {

using TlsContext = std::shared_ptr<ssl_ctx_st>;

// Reads a PEM certificate chain and its unencrypted key.
Result<TlsContext> LoadTlsContext(const std::string& certificate_file, const std::string& key_file);

}  // namespace themis
