// The commands that are clients of a running server. Results go to standard output, and progress
// and warnings to standard error.
#pragma once

#include <string>

#include "core/base/result.h"
#include "server/commands/http_client.h"

namespace themis {

struct ClientArguments {
  Endpoint endpoint;
  std::string collection;
  std::string file = "-";  // standard input or output
  QueryParameterMap parameters;
};

Status RunImport(const ClientArguments& arguments);

// A regular file is replaced only once the whole export is on the disk.
Status RunExport(ClientArguments arguments);

// Fails, after printing the state, if the server has lost data or cannot take writes.
Status RunStatus(const Endpoint& endpoint);

}  // namespace themis
