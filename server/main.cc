// The command line. Exits with 0, with 1 if the command failed, or with 2 if it was misspelt.

#include <CLI/CLI.hpp>
#include <cstdio>
#include <functional>
#include <memory>

#include "core/base/log.h"
#include "server/application.h"
#include "server/config/settings_table.h"

namespace themis {
namespace {

// Each subcommand sets this when it is the one chosen.
using Command = std::function<Status()>;

// The values stay text here. LoadSettings() checks them as it does those of variables and files.
void AddServeCommand(CLI::App& app, Command& chosen) {
  CLI::App& serve = *app.add_subcommand("serve", "Run the server");
  serve.footer("Each flag has a variable: THEMISDB_LISTEN, THEMISDB_DATA_DIR and so on.");
  for (const Setting& setting : SettingsTable()) {
    if (setting.flag.empty()) continue;
    const std::string name = fmt::format("--{}", setting.flag);
    CLI::Option& option =
        setting.placeholder.empty() ? *serve.add_flag(name) : *serve.add_option(name);
    option.description(std::string(setting.help))->type_name(std::string(setting.placeholder));
    if (std::holds_alternative<std::vector<std::string> Settings::*>(setting.member)) {
      option.take_all();
    }
  }
  serve.add_option("--config", "The folder with server.yaml and storage_redundancy.yaml")
      ->type_name("DIR");
  serve.add_option("--backup-dir")->group("");

  serve.callback([&serve, &chosen] {
    SettingsSources sources;
    for (const CLI::Option* option : serve.get_options()) {
      sources.flags[option->get_single_name()] = option->results();
    }
    chosen = [sources] { return Serve(sources); };
  });
}

int Main(int argc, char** argv) {
  CLI::App app("ThemisDB, a document database that protects its own files", "themisdb");
  app.set_version_flag("--version", "themisdb " THEMISDB_VERSION);
  app.require_subcommand(0, 1);
  Command chosen;
  AddServeCommand(app, chosen);
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : 2;
  }
  if (!chosen) {
    std::fputs(app.help().c_str(), stderr);
    return 2;
  }
  const Status status = chosen();
  if (status) return 0;
  fmt::print(stderr, "themisdb: {}\n", EscapeControls(status.error().message()));
  return 1;
}

}  // namespace
}  // namespace themis

int main(int argc, char** argv) { return themis::Main(argc, argv); }
