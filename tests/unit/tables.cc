#include "expectations.h"

#include <raspen/base/errors.h>
#include <raspen/base/internal/spline.h>

namespace
{
  using namespace Raspen;
  using namespace Raspen::internal;

  TEST(Tables, AreReadAsPeopleWriteThem)
  {
    for (const char *text :
         {"0.5,2\n1.5,-30", "B,H\n0.5, 2\n\n1.5 , -3e1\n",
          "Steel no. 5, at 20 C\n\nB [T];H\n0,5;2\n;\n1,5;-30;;", "# note\n0.5\t2\n1.5\t-3d1",
          "  1.5   -30\n  0.5  +2", "\"0,5\",\"2\"\n\"1,5\",\"-30\"", "0,5 2\n1,5 -30",
          ",0.5,2\n,1.5,-30", "0,5;2\n1,500;-30", "0.5;2\n1.500;\u201330",
          "x1,x2\n0.5,2\n15e\u22121,\u221230", "Column 1;Column 2\n0.5;2\n1.5;-30",
          "1/T [1/K];10^3 k\n0.5;2\n1.5;-30", "304 stainless steel\n0.5 2\n1.5 -30",
          "Steel at 20 C\n0.5 2\n1.5 -30", "Date;2024\nT;k\nK;W/m2\n0.5;2\n1.5;-30"})
    {
      const std::vector<Spline::Point> points = parse_table(text, "t");
      ASSERT_EQ(points.size(), 2U) << text;
      EXPECT_EQ((std::array{points[0].x, points[0].y, points[1].x, points[1].y}),
                (std::array{0.5, 2., 1.5, -30.}))
        << text;
    }
  }

  TEST(Tables, ThatAreWrongOrAmbiguousAreRefused)
  {
    for (const auto &[text, part] :
         {std::pair("0,5,2\n1,5,3", "t:1: two numbers"),
          std::pair("0;1\n1;1,250", "t:2: '1,250' may have"),
          std::pair("0,1\n1,n/a\n2,3", "t:2: 'n/a'"), std::pair("0,n/a\n1,1\n2,3", "t:1:"),
          std::pair("0,1\n2,1\n1,1", "t:3: the first column"),
          std::pair("x,y\nNaN,0\n1,1\n2,3", "t:2: 'NaN'"),
          std::pair("0,0\n#DIV/0!,1\n2,3", "t:2: '#DIV/0!'"),
          std::pair("x,y\n1,2", "at least two rows"), std::pair("0,1\n1,inf", "finite")})
      EXPECT_TRUE(throws<InputError>([text = text] { parse_table(text, "t"); }, part));
  }

  TEST(Tables, WithThousandsAreRefusedAtTheCell)
  {
    for (const auto &[text, part] : {std::pair("0;950,5\n1;1.200", "t:2: '1.200' may have"),
                                     std::pair("0;1.200\n1;950,5", "t:1: '1.200' may have"),
                                     std::pair("0,5;950\n1;1.200", "t:2: '1.200' may have"),
                                     std::pair("0.5;950,5\n1.5;1.200", "t:2: '1.200' may have"),
                                     std::pair("0;950\n1;1.200", "t:2: '1.200' may have"),
                                     std::pair("0;950.5\n1;1,200", "t:2: '1,200' may have"),
                                     std::pair("0,950.5\n1,\"1,200\"", "t:2: '1,200' may have"),
                                     std::pair("0;1.200,5\n1;2\n2;3", "t:1: '1.200,5'"),
                                     std::pair("0;1\n1;1 200", "t:2: '1 200'"),
                                     std::pair("0,950\n1,1 200", "t:2: the cells of '1,1 200'")})
      EXPECT_TRUE(throws<InputError>([text = text] { parse_table(text, "t"); }, part));
  }

  TEST(Tables, DoNotLoseASpoiltFirstRow)
  {
    for (const char *row : {"300 K;450 J/kg", "300;450;estimated", "300 450 roughly", "n/a;450",
                            "ca. 300;ca. 450", "l00;45O", "~300 Kelvin;n/a", "300 Kelvin;"})
      for (const std::string heading : {"", "T;c"})
        EXPECT_TRUE(throws<InputError>(
          [&] { parse_table(heading + "\n" + row + "\n600;570\n900;780", "t"); }, "t:2: "))
          << row;
  }

  TEST(Tables, HaveColumnsThatAreChosenByHeader)
  {
    for (const char *text :
         {"k,T,cp\n7,0.5,2\n8,1.5,-30", "cp;k;T\n2;7;0,5\n-30;8;1,5;;",
          "T [K]\tk\tcp (J/kg K)\n0.5\t\t2\n1.5\t8\t-30",
          "# T  k [W/(m K)]  cp\n 0.5 7 2\n 1.5 8 -30",
          "cp of steel, by T\n\nname,t,CP\n,K,J/kg\nmild steel,0.5,2\nsame,1,\n\"a, b\",1.5,-30",
          "T\t\tk\t\tcp\n0.5\t7\t2\n1.5\t\t\t8\t-30", ",T,cp,\n,1.5,-30,\n,0.5,2,",
          "t,T,cp\n9,0.5,2\n9,1.5,-30"})
    {
      const std::vector<Spline::Point> points = parse_table(text, "t", {"T", "cp"});
      ASSERT_EQ(points.size(), 2U) << text;
      EXPECT_EQ((std::array{points[0].x, points[0].y, points[1].x, points[1].y}),
                (std::array{0.5, 2., 1.5, -30.}))
        << text;
    }
    EXPECT_EQ(parse_table("T,k,cp\n1,2,3\n4,5,6", "t", {"cp"})[1].x, 4);

    for (const auto &[text, part] : {std::pair("T,k,c\n1,2,3\n4,5,6", "'T,k,c'"),
                                     {"1,2,3\n4,5,6", "no line above"},
                                     {"T,cp,cp\n1,2,3\n4,5,6", "several columns"},
                                     {"T,k,cp\n1,5,2,3\n4,5,6", "t:2: "},
                                     {"T k cp\n1 2 3\n4 6", "t:3: "},
                                     {"T,k,cp\n1,2,3\n4,5,n/a", "'n/a'"},
                                     {"k,T,cp\n1,2,3\n4,2,6", "column 'T'"},
                                     {"T;k;cp\n1;2;950\n2;3;1,250", "thousands"}})
      EXPECT_TRUE(throws<InputError>([text = text] { parse_table(text, "t", {"T", "cp"}); }, part));
  }

  TEST(Tables, InterpolateAndGoOnStraight)
  {
    const std::vector<Spline::Point> points = {{0, 0}, {1, 0.1}, {2, 5}, {4, 5.1}};
    const Spline monotone(points, Spline::Kind::monotone);
    for (const auto &[x, y] : points)
      EXPECT_NEAR(monotone.value(x, 0), y, 1e-14);
    for (int k = -10; k < 50; ++k)
    {
      const double x = 0.1 * k + 0.013;
      EXPECT_GT(monotone.value(x, 1), 0);
      EXPECT_NEAR(monotone.value(x, 1),
                  (monotone.value(x + 1e-6, 0) - monotone.value(x - 1e-6, 0)) / 2e-6, 1e-7);
    }
    EXPECT_NEAR(monotone.value(6, 0), 5.2, 1e-14);
    EXPECT_NEAR(Spline(points, Spline::Kind::linear).value(1.5, 0), 2.55, 1e-14);
    const Spline step(points, Spline::Kind::step);
    EXPECT_EQ(
      (std::array{step.value(-1, 0), step.value(1.9, 0), step.value(2, 0), step.value(9, 0)}),
      (std::array{0., 0.1, 5., 5.1}));
  }
} // namespace
