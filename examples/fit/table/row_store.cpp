#include "fit/table/row_store.hpp"

#include <algorithm>

namespace fit {
namespace {

/// Large enough to hold whole huge pages, and small beside any table that strains memory.
constexpr std::size_t chunk_bytes = std::size_t{8} << 20U;

}  // namespace

RowStore::RowStore(std::size_t width, bool on_disk)
    : width_(width), chunk_rows_(std::max<std::size_t>(chunk_bytes / sizeof(double) / width, 1)) {
  if (on_disk) file_ = File::temporary();
}

void RowStore::write_chunk() {
  if (rows_written_ == rows_) return;
  file_->write(chunks_[0].doubles(), (rows_ - rows_written_) * width_ * sizeof(double));
  rows_written_ = rows_;
}

double* RowStore::append() {
  const std::size_t place = rows_ % chunk_rows_;
  if (place == 0 && file_ && rows_ > 0) {
    write_chunk();
  } else if (place == 0) {
    chunks_.emplace_back(chunk_rows_, width_);
  }
  ++rows_;
  return chunks_.back().doubles() + place * width_;
}

const double* RowStore::row(std::size_t index) {
  const std::size_t chunk = index / chunk_rows_;
  if (file_ && loaded_ != chunk) {
    write_chunk();
    const std::size_t first = chunk * chunk_rows_;
    const std::size_t row_bytes = width_ * sizeof(double);
    file_->read_at(first * row_bytes, chunks_[0].doubles(),
                   std::min(chunk_rows_, rows_ - first) * row_bytes);
    loaded_ = chunk;
  }
  return chunks_[file_ ? 0 : chunk].doubles() + index % chunk_rows_ * width_;
}

void RowStore::release_before(std::size_t index) {
  while (!file_ && (released_ + 1) * chunk_rows_ <= index) chunks_[released_++] = {};
}

}  // namespace fit
