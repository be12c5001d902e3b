#include "api/routes/console_routes.h"

#include "api/routes/embedded_files.h"

namespace themis {
namespace {

// Only the console's own files run, only this server is reached, and no string can become markup.
constexpr const char* kSecurityPolicy =
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'; trusted-types 'none'";

// Its links are relative, so that a proxy may add a prefix. They hold only at /console.
constexpr std::string_view kPage = "index.html";

std::string_view ContentType(std::string_view name) {
  if (name.ends_with(".js")) return "text/javascript; charset=utf-8";
  if (name.ends_with(".css")) return "text/css; charset=utf-8";
  if (name.ends_with(".svg")) return "image/svg+xml";
  return "text/html; charset=utf-8";
}

Result<Response> FileReply(std::string_view name) {
  for (const EmbeddedFile& file : ConsoleFiles()) {
    if (file.name != name) continue;
    return Response{.content_type = ContentType(name),
                    .body = std::string(file.bytes),
                    .headers = {{"Content-Security-Policy", kSecurityPolicy},
                                {"Cross-Origin-Opener-Policy", "same-origin"},
                                {"Referrer-Policy", "same-origin"},
                                {"Cache-Control", "no-cache"}}};
  }
  return Error(Code::kNotFound, "the console has no file '{}'; it starts at /console", name);
}

Response Redirect(const char* location) {
  return {.status = 307,
          .content_type = "text/plain; charset=utf-8",
          .body = "ThemisDB: the console is at /console, and the API under /api/v1.\n",
          .headers = {{"Location", location}}};
}

}  // namespace

void AddConsoleRoutes(RouteTable& routes) {
  const auto add = [&](std::string_view pattern, std::string_view summary, Handler handler) {
    routes.Add({.pattern = pattern,
                .summary = summary,
                .role = Role::kPublic,
                .nodes = Nodes::kEach,
                .handler = std::move(handler)});
  };
  add("/console", "The web console", [](const Request&) { return FileReply(kPage); });
  add("/console/{file}", "A script, style sheet or image of the console",
      [](const Request& request) -> Result<Response> {
        const std::string_view name = request.Segment("file");
        if (name == kPage) return Redirect("../console");
        return FileReply(name);
      });
  add("/console/", "Leads to the console", [](const Request&) { return Redirect("../console"); });
  add("/", "Leads to the console", [](const Request&) { return Redirect("console"); });
}

}  // namespace themis
