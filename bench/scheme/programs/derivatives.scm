;;; Repeated symbolic differentiation: lists and symbols, nearly all dying young.
;;; Prints: 3428850

(define (sum a b)
  (cond ((eqv? a 0) b)
        ((eqv? b 0) a)
        ((and (number? a) (number? b)) (+ a b))
        (else (list '+ a b))))

(define (product a b)
  (cond ((or (eqv? a 0) (eqv? b 0)) 0)
        ((eqv? a 1) b)
        ((eqv? b 1) a)
        (else (list '* a b))))

(define (derive term)
  (if (pair? term)
      (let ((a (cadr term)))
        (case (car term)
          ((+) (apply sum (map derive (cdr term))))
          ((*) (sum (product (derive a) (caddr term)) (product a (derive (caddr term)))))
          ((sin) (product (derive a) (list 'cos a)))
          ((cos) (product (product -1 (derive a)) (list 'sin a)))
          (else (product (derive a) term))))
      (if (eq? term 'x) 1 0)))

(define (size term)
  (if (pair? term) (apply + 1 (map size (cdr term))) 1))

(define (derive-repeatedly term times)
  (if (= times 0) term (derive-repeatedly (derive term) (- times 1))))

(do ((i 0 (+ i 1))
     (total 0 (+ total (size (derive-repeatedly '(* (sin (* x x)) (exp (+ x (cos x)))) 6)))))
    ((= i 150) (display total) (newline)))
