; What a compiler would emit for
;
;     build(depth) = if depth == 0 then nil else node(build(depth - 1), build(depth - 1))
;     count(tree)  = if tree == nil then 0 else 1 + count(tree.0) + count(tree.1)
;
; with its roots on LLVM's shadow stack. shadow_stack.c has the rest of the program.

declare i8* @runtime_alloc(i8* %self, i64 %slots)
declare i8* @runtime_load(i8* %self, i8* %object, i64 %slot)
declare void @runtime_store(i8* %self, i8* %object, i64 %slot, i8* %value)
declare void @llvm.gcroot(i8**, i8*)

define i8* @build(i8* %self, i64 %depth) gc "shadow-stack" {
entry:
  %left.root = alloca i8*
  %right.root = alloca i8*
  call void @llvm.gcroot(i8** %left.root, i8* null)
  call void @llvm.gcroot(i8** %right.root, i8* null)
  %is.leaf = icmp eq i64 %depth, 0
  br i1 %is.leaf, label %leaf, label %branch

leaf:
  ret i8* null

branch:
  %less = sub i64 %depth, 1
  %left = call i8* @build(i8* %self, i64 %less)
  store i8* %left, i8** %left.root
  %right = call i8* @build(i8* %self, i64 %less)
  store i8* %right, i8** %right.root
  %node = call i8* @runtime_alloc(i8* %self, i64 2)
  ; Both may have moved, so they are read from their roots again.
  %left.now = load i8*, i8** %left.root
  %right.now = load i8*, i8** %right.root
  call void @runtime_store(i8* %self, i8* %node, i64 0, i8* %left.now)
  call void @runtime_store(i8* %self, i8* %node, i64 1, i8* %right.now)
  ret i8* %node
}

; It reaches no safepoint, so it needs no roots.
define i64 @count(i8* %self, i8* %tree) {
entry:
  %is.leaf = icmp eq i8* %tree, null
  br i1 %is.leaf, label %leaf, label %branch

leaf:
  ret i64 0

branch:
  %left = call i8* @runtime_load(i8* %self, i8* %tree, i64 0)
  %right = call i8* @runtime_load(i8* %self, i8* %tree, i64 1)
  %left.count = call i64 @count(i8* %self, i8* %left)
  %right.count = call i64 @count(i8* %self, i8* %right)
  %both = add i64 %left.count, %right.count
  %total = add i64 %both, 1
  ret i64 %total
}
