#include <sys/stat.h>

#include <cerrno>
#include <cstdio>
#include <memory>
#include <system_error>

#include "core/base/log.h"
#include "core/entity/json.h"
#include "server/commands/client_commands.h"
#include "server/commands/progress_bar.h"

namespace themis {
namespace {

Error CannotRead(const std::string& path) {
  return {Code::kIoError, "cannot read {}: {}", path, std::generic_category().message(errno)};
}

// No text begins with gzip's first byte, and one byte can always be put back.
bool IsGzip(FILE* file) { return std::ungetc(std::fgetc(file), file) == 0x1f; }

Result<Value> Upload(const ClientArguments& arguments, FILE* file) {
  struct stat info {};
  const bool sized = fstat(fileno(file), &info) == 0 && info.st_size > 0;
  const bool is_gzip = IsGzip(file);
  if (std::ferror(file) != 0) return CannotRead(arguments.file);

  ProgressBar bar("import", SystemClock());
  uint64_t sent = 0;
  const auto upload = [&](std::span<char> buffer) -> Result<size_t> {
    const size_t size = std::fread(buffer.data(), 1, buffer.size(), file);
    if (std::ferror(file) != 0) return CannotRead(arguments.file);
    sent += size;
    const double fraction =
        sized ? static_cast<double>(sent) / static_cast<double>(info.st_size) : 0;
    bar.Update(sent, fraction);
    if (size == 0) {
      bar.Say(
          fmt::format("{} sent; the server is writing", FormatBytes(static_cast<double>(sent))));
    }
    return size;
  };
  return CallForJson(arguments.endpoint, {.path = CollectionPath(arguments.collection) + "/import",
                                          .parameters = arguments.parameters,
                                          .upload = upload,
                                          .upload_is_gzip = is_gzip});
}

void PrintReport(ValueView report, std::string_view collection) {
  for (const ValueView warning : report.Find("warnings").elements()) {
    fmt::print(stderr, "warning: {}\n", EscapeControls(warning.AsString()));
  }
  for (const ValueView error : report.Find("errors").elements()) {
    fmt::print(stderr, "skipped line {}: {}\n", ToJson(error.Find("line")),
               EscapeControls(error.Find("detail").AsString()));
  }
  fmt::print("{}: {} imported, {} skipped\n", collection, ToJson(report.Find("imported")),
             ToJson(report.Find("skipped")));
}

}  // namespace

Status RunImport(const ClientArguments& arguments) {
  const bool is_stdin = arguments.file == "-";
  const std::unique_ptr<FILE, int (*)(FILE*)> opened(
      is_stdin ? nullptr : std::fopen(arguments.file.c_str(), "rb"), std::fclose);
  if (!is_stdin && !opened) return CannotRead(arguments.file);

  const Result<Value> report = Upload(arguments, is_stdin ? stdin : opened.get());
  if (report) {
    PrintReport(*report, arguments.collection);
    return {};
  }
  const Error& error = report.error();
  if (error.facts().empty()) return error;
  return Error(error.code(), "{}: {} ({} imported before it stopped)", arguments.file,
               error.message(), std::get<int64_t>(error.facts().front().value));
}

}  // namespace themis
