#include <raspen/base/runtime.h>

#include <gtest/gtest.h>

int main(int argc, char **argv)
{
  const Raspen::Runtime runtime(2);
  testing::InitGoogleTest(&argc, argv);
  return RUN_ALL_TESTS();
}
