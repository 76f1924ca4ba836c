#include <raspen/simulation/program.h>

int main(int argc, char **argv)
{
  return Raspen::run_program(argc, argv);
}
