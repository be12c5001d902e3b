#include "core/database/transfer/spool.h"

#include <fcntl.h>
#include <openssl/evp.h>
#include <openssl/rand.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <filesystem>
#include <system_error>
#include <utility>

namespace themis {
namespace {

constexpr size_t kMaxTailBytes = size_t{1} << 20;
constexpr size_t kReadBytes = size_t{256} << 10;

// In counter mode the same step encrypts and decrypts.
void Crypt(EVP_CIPHER_CTX* cipher, std::string& bytes) {
  auto* data = reinterpret_cast<unsigned char*>(bytes.data());
  int size = static_cast<int>(bytes.size());
  THEMIS_CHECK(EVP_EncryptUpdate(cipher, data, &size, data, size) == 1);
}

}  // namespace

void Spool::Release::operator()(FILE* file) const { (void)std::fclose(file); }

void Spool::Release::operator()(EVP_CIPHER_CTX* cipher) const { EVP_CIPHER_CTX_free(cipher); }

Spool::Cipher Spool::NewCipher() const {
  // The key encrypts one stream only, so the counter may start at zero.
  const std::array<unsigned char, 16> counter{};
  Cipher cipher(EVP_CIPHER_CTX_new());
  THEMIS_CHECK(cipher && EVP_EncryptInit_ex(cipher.get(), EVP_aes_256_ctr(), nullptr, key_.data(),
                                            counter.data()) == 1);
  return cipher;
}

Error Spool::FileError(int error_number) const {
  return {error_number == ENOSPC || error_number == EDQUOT ? Code::kDiskFull : Code::kUnavailable,
          "a CSV file is held in {} while its columns are typed, which failed: {}. Make room "
          "there, start the server with another TMPDIR, or import NDJSON",
          directory_, std::generic_category().message(error_number)};
}

Status Spool::CreateFile() {
  if (directory_.empty()) {
    std::error_code unusable;
    directory_ = std::filesystem::temp_directory_path(unusable);
    if (unusable) directory_ = P_tmpdir;
  }
  std::string path = directory_ + "/themisdb-import-XXXXXX";
  const int descriptor = mkostemp(path.data(), O_CLOEXEC);
  if (descriptor < 0) return FileError(errno);
  unlink(path.c_str());
  file_.reset(fdopen(descriptor, "w"));
  THEMIS_CHECK(file_ && RAND_bytes(key_.data(), static_cast<int>(key_.size())) == 1);
  cipher_ = NewCipher();
  return {};
}

Status Spool::Append(std::string_view bytes) {
  tail_.append(bytes);
  if (tail_.size() < kMaxTailBytes) return {};
  if (!file_) THEMIS_TRY(CreateFile());
  Crypt(cipher_.get(), tail_);
  if (std::fwrite(tail_.data(), tail_.size(), 1, file_.get()) != 1 ||
      std::fflush(file_.get()) != 0) {
    return FileError(errno);
  }
  file_bytes_ += tail_.size();
  tail_.clear();
  return {};
}

ChunkSource Spool::Read() const {
  return [this, cipher = std::shared_ptr(NewCipher()), chunk = std::string(), offset = uint64_t{0},
          tail = std::string_view(tail_)]() mutable -> Result<std::string_view> {
    if (offset == file_bytes_) return std::exchange(tail, {});
    chunk.resize(kReadBytes);
    const ssize_t size =
        pread(fileno(file_.get()), chunk.data(), chunk.size(), static_cast<off_t>(offset));
    if (size <= 0) return FileError(size < 0 ? errno : EIO);
    chunk.resize(size);
    offset += size;
    Crypt(cipher.get(), chunk);
    return std::string_view(chunk);
  };
}

}  // namespace themis
