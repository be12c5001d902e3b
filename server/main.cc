// The command line. Exits with 0, with 1 if the command failed, or with 2 if it was misspelt.

#include <CLI/CLI.hpp>
#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <functional>
#include <memory>

#include "core/base/log.h"
#include "core/database/transfer/import_options.h"
#include "server/application.h"
#include "server/commands/check_config.h"
#include "server/commands/client_commands.h"
#include "server/commands/offline_commands.h"
#include "server/config/settings_table.h"

// jemalloc reads this. By its defaults, each thread's arena keeps what is freed for ten seconds,
// and as the cache's blocks move between threads the process outgrows its budget by half.
// See also LimitHugePages().
extern "C" {
const char* malloc_conf = "narenas:1,dirty_decay_ms:1000,thp:always";
}

namespace themis {
namespace {

// Each subcommand sets this when it is the one chosen.
using Command = std::function<Status()>;

constexpr const char* kFolderHelp = "The folder with server.yaml and storage_redundancy.yaml";

// The values stay text here. LoadSettings() checks them as it does those of variables and files.
void AddSettingFlag(CLI::App& command, const Setting& setting) {
  const std::string name = fmt::format("--{}", setting.flag);
  CLI::Option& option =
      setting.placeholder.empty() ? *command.add_flag(name) : *command.add_option(name);
  option.description(std::string(setting.help))->type_name(std::string(setting.placeholder));
  if (std::holds_alternative<std::vector<std::string> Settings::*>(setting.member)) {
    option.take_all();
  }
}

SettingsSources GivenFlags(const CLI::App& command) {
  SettingsSources sources;
  for (const CLI::Option* option : command.get_options()) {
    sources.flags[option->get_single_name()] = option->results();
  }
  return sources;
}

bool NamesTargets(const Setting& setting) {
  return setting.flag == "data-dir" || setting.flag == "tolerate";
}

void AddServerCommands(CLI::App& app, Command& chosen) {
  CLI::App& serve = *app.add_subcommand("serve", "Run the server");
  serve.footer("Each flag has a variable: THEMISDB_LISTEN, THEMISDB_DATA_DIR and so on.");
  CLI::App& check = *app.add_subcommand("check-config", "Validate a folder and show its layouts");
  for (const Setting& setting : SettingsTable()) {
    if (!setting.flag.empty()) AddSettingFlag(serve, setting);
    if (NamesTargets(setting) || setting.flag == "backup-dir") AddSettingFlag(check, setting);
  }

  serve.add_option("--config", kFolderHelp)->type_name("DIR");

  check.add_option("config", kFolderHelp)->type_name("DIR")->required();

  serve.callback([&] { chosen = [&] { return Serve(GivenFlags(serve)); }; });
  check.callback([&] { chosen = [&] { return CheckConfig(GivenFlags(check)); }; });
}

CLI::App& AddOfflineCommand(CLI::App& app, const char* name, const char* help) {
  CLI::App& command = *app.add_subcommand(name, help);
  for (const Setting& setting : SettingsTable()) {
    if (NamesTargets(setting) || setting.flag == "memory-mb") AddSettingFlag(command, setting);
  }
  command.add_option("--config", kFolderHelp)->type_name("DIR");
  return command;
}

void AddRestoreCommand(CLI::App& app, RestoreArguments& arguments, Command& chosen) {
  CLI::App& command = AddOfflineCommand(app, "restore", "Restore a backup into empty targets");
  command.add_option("--from", "The backups: a directory, or s3://BUCKET/PREFIX")->type_name("DIR");
  command.add_option("--s3-url", "The bucket's service, if it is not Amazon's")->type_name("URL");
  command.add_option("--until", arguments.until, "The moment to restore, if not the latest")
      ->type_name("TIME_OR_VERSION");
  command
      .add_option("--backup", arguments.backup,
                  "Begin with this backup; without --until, end there")
      ->type_name("ID");
  command.callback([&] {
    SettingsSources sources = GivenFlags(command);
    sources.flags["backup-dir"] = sources.flags["from"];
    for (const std::string& url : sources.flags["s3-url"]) sources.s3_url = url;
    chosen = [sources, &arguments] { return RunRestore(sources, arguments); };
  });
}

void AddInspectCommand(CLI::App& app, InspectArguments& arguments, Command& chosen) {
  CLI::App& command =
      AddOfflineCommand(app, "inspect", "Show a stopped store's targets, blobs and keys");
  command.add_option("--collection", arguments.collection, "Only this one")->type_name("NAME");
  command.add_option("--limit", arguments.limit, "Keys to show of each family (100); 0 for all")
      ->type_name("N");
  command.add_flag("--values", arguments.values, "Show documents, and the size of other values");
  command.callback([&] { chosen = [&] { return RunInspect(GivenFlags(command), arguments); }; });
}

CLI::App& AddClientCommand(CLI::App& app, const char* name, const char* help, Endpoint& endpoint) {
  CLI::App& command = *app.add_subcommand(name, help);
  command.footer("The variable THEMISDB_TOKEN holds the token, if the server needs one.");
  command.add_option("--url", endpoint.url, "The server")->capture_default_str();
  command.add_option("--ca-file", endpoint.ca_file, "The certificates to trust for https");
  return command;
}

// A flag that goes to the server as a query parameter, which has _ in place of each -.
void AddParameter(CLI::App& command, std::string_view name, std::string_view help,
                  QueryParameterMap& parameters) {
  std::string flag = fmt::format("--{}", name);
  std::replace(flag.begin(), flag.end(), '_', '-');
  const auto keep = [name, &parameters](const std::string& value) {
    parameters.emplace(name, value);
  };
  command.add_option_function<std::string>(flag, keep, std::string(help));
}

void AddClientCommands(CLI::App& app, ClientArguments& client, Command& chosen) {
  if (const char* token = std::getenv("THEMISDB_TOKEN")) client.endpoint.token = token;

  CLI::App& load = AddClientCommand(app, "import", "Load NDJSON, JSON or CSV", client.endpoint);
  load.add_option("COLLECTION", client.collection)->required();
  load.add_option("FILE", client.file, "It may be gzipped; - is standard input")->required();
  for (const ImportParameter& parameter : kImportParameters) {
    AddParameter(load, parameter.name, parameter.help, client.parameters);
  }
  AddParameter(load, "write_concern", "In place of the collection's", client.parameters);
  load.callback([&] { chosen = [&] { return RunImport(client); }; });

  CLI::App& dump = AddClientCommand(app, "export", "Write out a collection", client.endpoint);
  dump.add_option("COLLECTION", client.collection)->required();
  dump.add_option("-o,--output", client.file, "A file, in place of standard output");
  AddParameter(dump, "format", "ndjson, or csv (the default for a .csv file)", client.parameters);
  AddParameter(dump, "where", "Only matching documents, such as \"age >= 18\"", client.parameters);
  AddParameter(dump, "fields", "Only these fields, as a,b.c", client.parameters);
  dump.add_flag_callback(
      "--salvage", [&] { client.parameters.emplace("salvage", "true"); },
      "What can still be read of a damaged collection");
  dump.callback([&] { chosen = [&] { return RunExport(client); }; });

  AddClientCommand(app, "status", "Show health, collections, targets and jobs", client.endpoint)
      .callback([&] { chosen = [&] { return RunStatus(client.endpoint); }; });
}

int Main(int argc, char** argv) {
  CLI::App app("ThemisDB, a document database that protects its own files", "themisdb");
  app.set_version_flag("--version", "themisdb " THEMISDB_VERSION);
  app.require_subcommand(0, 1);
  Command chosen;
  AddServerCommands(app, chosen);
  RestoreArguments restore;
  AddRestoreCommand(app, restore, chosen);
  InspectArguments inspect;
  AddInspectCommand(app, inspect, chosen);
  ClientArguments client;
  AddClientCommands(app, client, chosen);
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
