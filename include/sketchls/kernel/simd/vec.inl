// The small vector type that every kernel is written over. GCC and Clang map it to AVX-512, AVX,
// SSE2 or NEON; any other compiler gets one lane of plain arithmetic.

namespace sketchls::detail::SKETCHLS_DETAIL_SET {

/// How many T fill the widest vector.
template <Number T>
inline constexpr int lanes = vector_size == 0 ? 1 : static_cast<int>(vector_size / sizeof(T));

template <Number T, int N>
struct RawVector {
  using Type = T;
  using Unaligned = T;
};

#if SKETCHLS_VECTOR_BYTES > 0
template <Number T, int N>
  requires(N > 1 || is_complex<T>)
struct RawVector<T, N> {
  using Type [[gnu::vector_size(N * sizeof(T))]] = RealOf<T>;
  // Unlike memcpy, a store through this type does not make the compiler reload every index.
  // NOLINTNEXTLINE(modernize-use-using): Clang lowers the alignment only in a typedef
  typedef Type Unaligned __attribute__((aligned(sizeof(RealOf<T>))));
};
#endif

/// N numbers. Complex ones lie interleaved, as they do in memory.
template <Number T, int N = lanes<T>>
struct Vec {
  using Raw = typename RawVector<T, N>::Type;
  using Real = RealOf<T>;
  static constexpr bool plain = std::is_same_v<Raw, T>;
  static constexpr int reals = is_complex<T> ? 2 * N : N;

  Raw raw;

  SKETCHLS_DETAIL_INLINE static Vec zero() { return {Raw{}}; }

  SKETCHLS_DETAIL_INLINE static Vec load(const T* from) {
    return {*reinterpret_cast<const typename RawVector<T, N>::Unaligned*>(from)};
  }

  SKETCHLS_DETAIL_INLINE static Vec all(T value) {
    if constexpr (plain) {
      return {value};
    } else {
      return alternate(std::real(value), is_complex<T> ? std::imag(value) : std::real(value),
                       Reals());
    }
  }

  SKETCHLS_DETAIL_INLINE void store(T* to) const {
    *reinterpret_cast<typename RawVector<T, N>::Unaligned*>(to) = raw;
  }

  /// to[…] += factor·(*this).
  SKETCHLS_DETAIL_INLINE void add_to(T* to, Real factor) const {
    Vec{raw * factor + load(to).raw}.store(to);
  }

  SKETCHLS_DETAIL_INLINE Vec operator+(Vec other) const { return {raw + other.raw}; }
  SKETCHLS_DETAIL_INLINE Vec operator-(Vec other) const { return {raw - other.raw}; }
  SKETCHLS_DETAIL_INLINE Vec operator*(Real factor) const { return {raw * factor}; }

  /// The factor is a real number, or a part().
  SKETCHLS_DETAIL_INLINE void add_scaled(Vec a, auto factor) { raw = a.raw * factor + raw; }

  /// *this += a·b, lane by lane. One expression, so that Clang too fuses it.
  SKETCHLS_DETAIL_INLINE void add_product(Vec a, Vec b) {
    if constexpr (plain || !is_complex<T>) {
      raw = a.raw * b.raw + raw;
    } else {
#if SKETCHLS_VECTOR_BYTES > 0
      raw = a.raw * b.template pick<0, 0>(Reals()) + raw;
      const Raw times_i = a.template pick<1, 0>(Reals()) * alternate(-1, 1, Reals()).raw;
      raw = times_i * b.template pick<1, 1>(Reals()) + raw;
#endif
    }
  }

  /// The real part (0) or the imaginary part (1) of each lane, as a factor for add_scaled.
  template <int Part>
  [[nodiscard]] SKETCHLS_DETAIL_INLINE auto part() const {
    if constexpr (!is_complex<T>) {
      return raw;
    } else if constexpr (plain) {
      return Part == 0 ? raw.real() : raw.imag();
    } else {
#if SKETCHLS_VECTOR_BYTES > 0
      return pick<Part, Part>(Reals());
#endif
    }
  }

  [[nodiscard]] SKETCHLS_DETAIL_INLINE Vec conjugate_if([[maybe_unused]] bool wanted) const {
    if constexpr (!is_complex<T>) {
      return *this;
    } else if constexpr (plain) {
      return {wanted ? conjugate(raw) : raw};
    } else {
      return {raw * alternate(1, wanted ? Real(-1) : Real(1), Reals()).raw};
    }
  }

  [[nodiscard]] SKETCHLS_DETAIL_INLINE Vec conjugated() const {
    return conjugate_if(is_complex<T>);
  }

  /// Each lane becomes the larger of itself and the magnitude of the other's. For real T.
  SKETCHLS_DETAIL_INLINE void raise_to_magnitude(Vec other) {
    const Raw magnitude = other.raw > -other.raw ? other.raw : -other.raw;
    raw = raw > magnitude ? raw : magnitude;
  }

  /// The sum of the lanes.
  [[nodiscard]] SKETCHLS_DETAIL_INLINE T sum() const {
    if constexpr (N == 1) {
      if constexpr (plain) {
        return raw;
      } else {
        return {raw[0], raw[1]};
      }
    } else if constexpr (reals == 2) {
      return raw[0] + raw[1];
    } else {
#if SKETCHLS_VECTOR_BYTES > 0
      return fold(std::make_index_sequence<reals / 2>()).sum();
#endif
    }
  }

#if SKETCHLS_VECTOR_BYTES > 0
  /// The sum of the two halves.
  template <std::size_t... I>
  [[nodiscard]] SKETCHLS_DETAIL_INLINE auto fold(std::index_sequence<I...>) const {
    return Vec<T, N / 2>{__builtin_shufflevector(raw, raw, I...) +
                         __builtin_shufflevector(raw, raw, (I + reals / 2)...)};
  }
#endif

 private:
  using Reals = std::make_index_sequence<reals>;

  template <std::size_t... I>
  SKETCHLS_DETAIL_INLINE static Vec alternate(Real even, Real odd, std::index_sequence<I...>) {
    return {Raw{(I % 2 == 0 ? even : odd)...}};
  }

#if SKETCHLS_VECTOR_BYTES > 0
  // In each pair of reals, the first becomes member First of the pair and the second Second.
  template <int First, int Second, std::size_t... I>
  [[nodiscard]] SKETCHLS_DETAIL_INLINE Raw pick(std::index_sequence<I...>) const {
    // NOLINTNEXTLINE(bugprone-branch-clone): First may equal Second
    return __builtin_shufflevector(raw, raw, (I - I % 2 + (I % 2 == 0 ? First : Second))...);
  }
#endif
};

/// Stops GCC from loading a value again for each use, which would make a tile wait for loads.
template <class Raw>
  requires std::is_trivially_copyable_v<Raw>
SKETCHLS_DETAIL_INLINE void keep_in_register([[maybe_unused]] Raw& value) {
#if defined(__GNUC__) && (defined(__AVX__) || defined(SKETCHLS_DETAIL_ADDS_AVX2))
  if constexpr (vector_size == 32 && sizeof(Raw) == 32) asm("" : "+x"(value));
#endif
}

/// Loads N numbers of another precision.
template <Number T, int N, Number From>
SKETCHLS_DETAIL_INLINE Vec<T, N> load_as(const From* from) {
  if constexpr (std::is_same_v<T, From>) {
    return Vec<T, N>::load(from);
  } else if constexpr (Vec<T, N>::plain) {
    return {static_cast<T>(*from)};
  } else {
#if SKETCHLS_VECTOR_BYTES > 0
    const auto wide = *reinterpret_cast<const typename RawVector<From, N>::Unaligned*>(from);
    return {__builtin_convertvector(wide, typename Vec<T, N>::Raw)};
#endif
  }
}

#if SKETCHLS_VECTOR_BYTES > 0
// Swaps the off-diagonal runs of Run reals between two vectors.
template <int Run, Number T, int N, std::size_t... I>
SKETCHLS_DETAIL_INLINE void exchange_runs(Vec<T, N>& a, Vec<T, N>& b, std::index_sequence<I...>) {
  constexpr std::size_t size = sizeof...(I);
  const auto x = a.raw;
  const auto y = b.raw;
  a.raw = __builtin_shufflevector(x, y, ((I / Run) % 2 == 0 ? I : I - Run + size)...);
  b.raw = __builtin_shufflevector(x, y, ((I / Run) % 2 == 0 ? I + Run : I + size)...);
}
#endif

/// Transposes an N×N tile held in N vectors.
template <Number T, int N, int Step = N / 2>
SKETCHLS_DETAIL_INLINE void transpose([[maybe_unused]] Vec<T, N> (&tile)[N]) {
#if SKETCHLS_VECTOR_BYTES > 0
  if constexpr (Step > 0) {
    constexpr int reals = Vec<T, N>::reals;
    SKETCHLS_DETAIL_UNROLL
    for (int i = 0; i < N; ++i) {
      if ((i & Step) == 0) {
        exchange_runs<Step * reals / N>(tile[i], tile[i | Step], std::make_index_sequence<reals>());
      }
    }
    transpose<T, N, Step / 2>(tile);
  }
#endif
}

/// to[i] = the sum of the lanes of vectors[i]. Pairs of vectors share their shuffles and additions.
template <int Run = 1, Number T, int N, int Count>
SKETCHLS_DETAIL_INLINE void store_sums(T* to, Vec<T, N> (&vectors)[Count]) {
  if constexpr (Run == N) {
    SKETCHLS_DETAIL_UNROLL
    for (Index i = 0; i < Count; ++i) vectors[i].store(to + i * N);
  } else {
#if SKETCHLS_VECTOR_BYTES > 0
    constexpr int reals = Vec<T, N>::reals;
    if constexpr (Count == 1) {
      Vec<T, N / 2> halved[] = {vectors[0].fold(std::make_index_sequence<reals / 2>())};
      store_sums<Run>(to, halved);
    } else {
      Vec<T, N> paired[Count / 2];
      SKETCHLS_DETAIL_UNROLL
      for (int i = 0; i < Count; i += 2) {
        exchange_runs<Run * parts<T>>(vectors[i], vectors[i + 1],
                                      std::make_index_sequence<reals>());
        paired[i / 2] = vectors[i] + vectors[i + 1];
      }
      store_sums<2 * Run>(to, paired);
    }
#endif
  }
}

/// Covers [begin, end) with calls of step(i, width), where width is a compile-time constant that
/// starts at N and halves for the tail.
template <int N, class Step>
  requires std::invocable<const Step&, Index, std::integral_constant<int, N>>
SKETCHLS_DETAIL_INLINE void for_each_vector(Index begin, Index end, const Step& step) {
  Index i = begin;
  for (; i + N <= end; i += N) step(i, std::integral_constant<int, N>());
  if constexpr (N > 1) {
    if (i < end) for_each_vector<N / 2>(i, end, step);
  }
}

/// Calls body with `count`, which lies in 1 … Most, as a compile-time constant.
template <int Most, class Body>
  requires std::invocable<const Body&, std::integral_constant<int, Most>>
SKETCHLS_DETAIL_INLINE void with_constant([[maybe_unused]] Index count, const Body& body) {
  if constexpr (Most > 1) {
    if (count < Most) return with_constant<Most - 1>(count, body);
  }
  body(std::integral_constant<int, Most>());
}

}  // namespace sketchls::detail::SKETCHLS_DETAIL_SET
