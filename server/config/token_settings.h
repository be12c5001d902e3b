// Tokens from server.yaml and the environment. No error quotes a secret or a digest.
#pragma once

#include <vector>

#include "api/http/tokens.h"
#include "core/base/result.h"
#include "server/config/settings_loader.h"
#include "server/config/yaml_node.h"

namespace themis {

// Reads the list `auth.tokens`.
Result<std::vector<Token>> ReadTokens(const YamlNode& list, const Environment& environment);

// Adds THEMISDB_TOKEN, if it is set, as an admin token.
Status AddEnvironmentToken(const Environment& environment, std::vector<Token>& tokens);

}  // namespace themis
