// Files that cmake/Embed.cmake compiles into the binary. Each list is in the order of names.
#pragma once

#include <span>
#include <string_view>

namespace themis {

struct EmbeddedFile {
  std::string_view name;
  std::string_view bytes;
};

std::span<const EmbeddedFile> ConsoleFiles();  // api/console/
std::span<const EmbeddedFile> OpenApiFiles();  // api/openapi/

}  // namespace themis
