#pragma once

#include <raspen/algebra/internal/multi_vector.h>
#include <raspen/algebra/linear_operator.h>

#include <BelosMultiVecTraits.hpp>
#include <BelosOperatorTraits.hpp>

#include <cmath>
#include <numeric>
#include <ostream>
#include <random>

// Belos works on our vectors and operators through these. The names are Belos' own.
namespace Belos
{
  template <>
  class MultiVecTraits<double, Raspen::internal::MultiVector>
  {
    using MV = Raspen::internal::MultiVector;
    using Dense = Teuchos::SerialDenseMatrix<int, double>;

    static std::vector<int> listed(const std::vector<int> &index) { return index; }

    static std::vector<int> listed(const Teuchos::Range1D &range)
    {
      std::vector<int> index(range.size());
      std::iota(index.begin(), index.end(), range.lbound());
      return index;
    }

  public:
    static Teuchos::RCP<MV> Clone(const MV &mv, const int n)
    {
      return Teuchos::rcp(new MV(mv.blank(n)));
    }

    static Teuchos::RCP<MV> CloneCopy(const MV &mv)
    {
      Teuchos::RCP<MV> copy = Clone(mv, mv.n_columns());
      Assign(mv, *copy);
      return copy;
    }

    template <typename Index>
    static Teuchos::RCP<MV> CloneCopy(const MV &mv, const Index &index)
    {
      return CloneCopy(mv.view(listed(index)));
    }

    template <typename Index>
    static Teuchos::RCP<MV> CloneViewNonConst(MV &mv, const Index &index)
    {
      return Teuchos::rcp(new MV(mv.view(listed(index))));
    }

    template <typename Index>
    static Teuchos::RCP<const MV> CloneView(const MV &mv, const Index &index)
    {
      return Teuchos::rcp(new MV(mv.view(listed(index))));
    }

    static std::ptrdiff_t GetGlobalLength(const MV &mv) { return mv.global_length(); }
    static int GetNumberVecs(const MV &mv) { return mv.n_columns(); }
    static bool HasConstantStride(const MV & /*mv*/) { return false; }

    static void MvTimesMatAddMv(const double alpha, const MV &a, const Dense &b, const double beta,
                                MV &mv)
    {
      for (int j = 0; j < mv.n_columns(); ++j)
        a.combine(alpha, b[j], beta, mv[j]);
    }

    static void MvTransMv(const double alpha, const MV &a, const MV &mv, Dense &b)
    {
      for (int j = 0; j < mv.n_columns(); ++j)
      {
        const std::vector<double> products = a.dots(mv[j]);
        for (int i = 0; i < a.n_columns(); ++i)
          b(i, j) = alpha * products[i];
      }
    }

    static void MvAddMv(const double alpha, const MV &a, const double beta, const MV &b, MV &mv)
    {
      for (int j = 0; j < mv.n_columns(); ++j)
        mv[j].assign(alpha, a[j], beta, b[j]);
    }

    static void MvScale(MV &mv, const double alpha)
    {
      MvScale(mv, std::vector<double>(mv.n_columns(), alpha));
    }

    static void MvScale(MV &mv, const std::vector<double> &alpha)
    {
      for (int j = 0; j < mv.n_columns(); ++j)
        mv[j].scale(alpha[j]);
    }

    static void MvDot(const MV &mv, const MV &a, std::vector<double> &result)
    {
      for (int j = 0; j < mv.n_columns(); ++j)
        result[j] = mv.view({j}).dots(a[j])[0];
    }

    static void MvNorm(const MV &mv, std::vector<double> &result, const NormType /*two*/ = TwoNorm)
    {
      MvDot(mv, mv, result);
      for (int j = 0; j < mv.n_columns(); ++j)
        result[j] = std::sqrt(result[j]);
    }

    template <typename Index>
    static void SetBlock(const MV &a, const Index &index, MV &mv)
    {
      MV target = mv.view(listed(index));
      Assign(a, target);
    }

    static void Assign(const MV &a, MV &mv)
    {
      for (int j = 0; j < mv.n_columns(); ++j)
        mv[j] = a[j];
    }

    static void MvRandom(MV &mv)
    {
      thread_local std::minstd_rand generator;
      for (int j = 0; j < mv.n_columns(); ++j)
        for (double &value : mv[j])
          value = std::uniform_real_distribution<double>(-1, 1)(generator);
    }

    static void MvInit(MV &mv, const double alpha = 0)
    {
      for (int j = 0; j < mv.n_columns(); ++j)
        mv[j].fill(alpha);
    }

    static void MvPrint(const MV &mv, std::ostream &out) { out << mv.n_columns() << " vectors\n"; }
  };

  template <>
  class OperatorTraits<double, Raspen::internal::MultiVector, Raspen::LinearOperator>
  {
  public:
    static void Apply(const Raspen::LinearOperator &matrix, const Raspen::internal::MultiVector &x,
                      Raspen::internal::MultiVector &y, const ETrans /*never*/ = NOTRANS)
    {
      for (int j = 0; j < x.n_columns(); ++j)
        matrix.apply(x[j], y[j]);
    }

    static bool HasApplyTranspose(const Raspen::LinearOperator & /*matrix*/) { return false; }
  };
} // namespace Belos
