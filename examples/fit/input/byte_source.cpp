#include "fit/input/byte_source.hpp"

#include <zlib.h>

#include <algorithm>
#include <new>
#include <string_view>

#include "fit/input/error.hpp"

namespace fit {
namespace {

constexpr std::string_view gzip_mark = "\x1F\x8B";

}  // namespace

void ByteSource::End::operator()(z_stream_s* inflater) const {
  inflateEnd(inflater);
  delete inflater;
}

ByteSource::ByteSource(const std::string& path) : file_(File::open(path)) {
  refill();
  if (!buffer_.starts_with(gzip_mark)) return;
  constexpr int with_gzip_header = 16;
  inflater_.reset(new z_stream{});
  if (inflateInit2(inflater_.get(), MAX_WBITS + with_gzip_header) != Z_OK) throw std::bad_alloc();
}

bool ByteSource::refill() {
  constexpr std::size_t buffer_size = std::size_t{64} << 10U;
  buffer_.resize(buffer_size);
  buffer_.resize(file_.read(buffer_.data(), buffer_size));
  begin_ = 0;
  position_ += buffer_.size();
  return !buffer_.empty();
}

std::size_t ByteSource::read(char* into, std::size_t bytes) {
  if (inflater_) return inflate_into(into, bytes);
  const std::size_t kept = buffer_.copy(into, bytes, begin_);
  begin_ += kept;
  const std::size_t fresh = file_.read(into + kept, bytes - kept);
  position_ += fresh;
  return kept + fresh;
}

// Files that were compressed one by one and then joined read as one. Tapes and block devices pad
// them with zeros.
std::size_t ByteSource::inflate_into(char* into, std::size_t bytes) {
  z_stream& stream = *inflater_;
  stream.next_out = reinterpret_cast<Bytef*>(into);
  stream.avail_out = static_cast<uInt>(bytes);
  while (stream.avail_out > 0 && (begin_ < buffer_.size() || refill() || inside_member_)) {
    if (!inside_member_) {
      begin_ = std::min(buffer_.find_first_not_of('\0', begin_), buffer_.size());
      if (begin_ == buffer_.size()) continue;
      if (buffer_[begin_] != gzip_mark[0])
        fail(file_.name(), ": the gzip data are followed by other bytes, so the file is damaged");
    }
    stream.next_in = reinterpret_cast<Bytef*>(buffer_.data() + begin_);
    stream.avail_in = static_cast<uInt>(buffer_.size() - begin_);
    const int status = inflate(&stream, Z_NO_FLUSH);
    begin_ = buffer_.size() - stream.avail_in;
    inside_member_ = status != Z_STREAM_END;
    if (status == Z_STREAM_END) {
      inflateReset(&stream);
    } else if (status != Z_OK) {
      fail(file_.name(), ": the gzip data are ", status == Z_BUF_ERROR ? "truncated" : "damaged");
    }
  }
  return bytes - stream.avail_out;
}

}  // namespace fit
